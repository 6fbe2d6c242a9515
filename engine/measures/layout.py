"""The columns of the arrays that kernels hand out. Reading them needs no compiler."""

# A row is the density by box, and then these. The first three are zero between walls.
EXTRAS = 7
COSINE, SINE, RESULTANT, NEIGHBOUR_GAP, ENTROPY, MEAN, VARIANCE = range(-EXTRAS, 0)

# A row for each group.
POSITION, MASS, MAJOR = range(3)

# The parts of a network: how many there are, and the largest one's share of the agents.
DOMAINS, LARGEST_DOMAIN, COMPONENTS, LARGEST_COMPONENT = range(4)

# The facts about a state that come with its groups. `Runs` says what they mean.
FACTS = 5
KNOWN, COLLAPSED, UNREST, TOO_WIDE, CAN_REWIRE = range(FACTS)
