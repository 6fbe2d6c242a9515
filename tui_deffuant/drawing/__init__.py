"""Draws maps and plots into grids of characters, for the explorer and the commands alike."""
