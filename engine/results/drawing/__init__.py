"""Draws pictures with matplotlib, for print. Needs the `figures` extra."""
