"""Picks the pictures that suit a batch, from its results alone."""
