"""Conventions that the observables, the theory and the screens share."""

DISORDER_THRESHOLD = 0.9  # the paper's: G_M at or above this is disorder
MAJOR_SHARE = 1 / 3  # of the heaviest group's mass
