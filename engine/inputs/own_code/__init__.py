"""Turns the files and functions of a user into a `Rule`. This is where their code is first run."""
