"""The master equation: the density of infinitely many agents."""
