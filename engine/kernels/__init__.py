"""Compiled inner loops. They hold no Python objects and release the GIL."""
