"""Conventions that the observables, the theory and the screens share."""

DISORDER_THRESHOLD = 0.9  # the paper's: G_M at or above this is disorder
MAJOR_SHARE = 1 / 3  # of the heaviest group's mass
SAME_OPINION = 0.001  # opinions this close count as one point
EMPTY_CELL = 1e-12  # a density never quite vanishes; less mass than this counts as a gap
BOXES_PER_EPSILON = 4  # fewer are too coarse for G_M and the density
MUCH_OF_QUORUM = 1 / 4  # lone agents who fill this share of a quorum get a caution
