"""All in a small group take its mean, unless two of them are too far apart.

After the idea of Schawe and Hernández (2022), not every detail of their set-up.

Try a larger --group-size. Each meeting then brings back more strays, and the peak narrows.

    deffuant-tui --rule groups-of-three -e 0.5 -m 0.1 -N 1000
"""


def discuss(group, epsilon):
    if group.opinion.max() - group.opinion.min() < epsilon:
        group.opinion[:] = group.opinion.mean()
