"""Opinions or a density in, numbers out. `table` declares what a batch reports."""
