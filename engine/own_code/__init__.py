"""Users' own code: how it is read, told apart, compiled and checked."""
