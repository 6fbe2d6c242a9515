"""What the keys do: plain functions that act on the window, in a module for each job."""
