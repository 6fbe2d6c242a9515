"""Errors, array types, and what the machine allows."""
