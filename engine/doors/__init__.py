"""All that `tui_deffuant` may import, sorted by what it costs to load. Not public."""
