"""The command line and the explorer. All numerics are in `engine`."""
