"""Turns users' functions into machine code that the solvers' kernels call."""
