"""What the explorer watches: a running pair of solvers, and surveys of parameter space."""
