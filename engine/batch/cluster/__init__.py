"""Runs a batch on the workers of a Dask scheduler."""
