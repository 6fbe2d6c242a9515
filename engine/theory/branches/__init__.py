"""Steady states of the master equation, followed in ε, with their stability.

`search` finds states of a `problem`, and `continuation` follows each along its branch. `describing`
and `ranges` turn those into `records`, and `diagram` puts these steps together.
"""
