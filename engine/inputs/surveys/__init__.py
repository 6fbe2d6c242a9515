"""Tables of opinions in every format, and what their cells mean."""
