"""Fits ε and m to a survey: `atlas` holds the stable states, and `search` picks among them."""
