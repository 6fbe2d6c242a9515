"""What a batch keeps on disk: its journal while it runs, and its outputs at the end."""
