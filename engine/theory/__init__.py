"""What can be known without running: linear stability and steady states."""
