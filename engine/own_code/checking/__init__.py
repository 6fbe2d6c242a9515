"""Holds compiled code to its Python, and finds the line at which it goes wrong."""
