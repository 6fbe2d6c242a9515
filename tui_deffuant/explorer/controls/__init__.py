"""What each action does, a module for each job. `Explorer` inherits them all."""
