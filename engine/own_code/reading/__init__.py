"""Runs a file, checks the form of its functions, and makes a `Rule` of them."""
