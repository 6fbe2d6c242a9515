"""The commands. `app` declares them; each imports its own module only when it runs."""
