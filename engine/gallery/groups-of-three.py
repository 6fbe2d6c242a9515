"""Groups of three: all take the group's mean, unless two of them are too far apart.

After the idea of Schawe and Hernández (2022), not every detail of their set-up.

Try a larger --group-size. Such groups seldom agree, so noise wins at a smaller m.

    deffuant-tui --rule groups-of-three -e 0.5 -m 0.1 -N 1000
"""


def discuss(group, epsilon):
    if group.opinion.max() - group.opinion.min() < epsilon:
        group.opinion[:] = group.opinion.mean()
