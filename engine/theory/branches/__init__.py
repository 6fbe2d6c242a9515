"""Steady states of the master equation, followed in ε, with their stability."""
