"""What the explorer watches: a running pair of solvers, and scans of parameter space."""
