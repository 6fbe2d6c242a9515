"""Networks from files and objects. `graphs` finds the format, and the rest read one each."""
