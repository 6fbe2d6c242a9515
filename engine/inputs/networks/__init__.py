"""Networks from files. `graphs` finds the format, and its reader gives `edges.Edges`."""
