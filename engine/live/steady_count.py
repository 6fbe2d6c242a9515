"""A count of minor groups that holds still, though the faintest come and go by chance."""

from collections import deque
from statistics import mode

from engine.measures.observations import Group, count_major

_MOMENTS = 20
_RARE = 0.25


class SteadyCount:
    """The count stays until it has become rare among the last moments with these major groups."""

    def __init__(self) -> None:
        self._recent: deque[int] = deque(maxlen=_MOMENTS)
        self._major = self.minor = 0

    def see(self, groups: tuple[Group, ...]) -> None:
        if (major := count_major(groups)) != self._major or not groups:
            self._major = major
            self._recent.clear()
        self._recent.append(len(groups) - major)
        if self._recent.count(self.minor) < _RARE * len(self._recent):
            self.minor = mode(self._recent)
