"""The path from Textual to a terminal that may be slow, old or gone."""
