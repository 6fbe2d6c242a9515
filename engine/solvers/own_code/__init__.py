"""Compiles a rule that is given as Python, checks it against that Python, and runs its measures."""
