"""Linear models of the residuals, each good in a box around one state. Arrays hold many."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats

_BISECTIONS = 22
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Patches:
    centres: Floats  # patch, parameter
    residuals: Floats  # patch, answer
    slopes: Floats  # patch, answer, parameter
    low: Floats
    high: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Patches":
        return Patches(*(array[chosen] for array in vars(self).values()))

    def _profile(self, axis: int, values: Floats) -> tuple[Floats, Floats]:
        """The least deviance with one parameter held, and the other's value there."""
        other = 1 - axis
        along, centres = self.slopes[:, :, other], self.centres[:, other]
        held = self.residuals + self.slopes[:, :, axis] * (values - self.centres[:, axis])[:, None]
        free = centres - (held * along).sum(axis=1) / ((along**2).sum(axis=1) + _TINY)
        free = np.clip(free, self.low[:, other], self.high[:, other])
        return ((held + along * (free - centres)[:, None]) ** 2).sum(axis=1), free

    def minima(self) -> tuple[Floats, Floats]:
        """Each box's least deviance and its place, which is on a side or else the free minimum."""
        first, second = self.slopes[:, :, 0], self.slopes[:, :, 1]
        shared = (first * second).sum(axis=1) / ((second**2).sum(axis=1) + _TINY)
        alone = first - second * shared[:, None]
        step = (alone * self.residuals).sum(axis=1) / ((alone**2).sum(axis=1) + 1e-30)
        inner = np.clip(self.centres[:, 0] - step, self.low[:, 0], self.high[:, 0])
        tries = [(0, inner), *((a, end[:, a]) for a in (0, 1) for end in (self.low, self.high))]
        deviances, places = [], []
        for axis, values in tries:
            deviance, free = self._profile(axis, values)
            deviances.append(deviance)
            places.append(np.column_stack([free, values] if axis else [values, free]))
        best, rows = np.argmin(deviances, axis=0), np.arange(len(inner))
        return np.array(deviances)[best, rows], np.array(places)[best, rows]

    def reach(self, inside: Floats, level: float, axis: int, upward: bool) -> Floats:
        """From places `inside`, the furthest ones along an axis with a deviance within `level`."""
        near, far = inside[:, axis], (self.high if upward else self.low)[:, axis]
        near = np.where(self._profile(axis, far)[0] <= level, far, near)
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            is_within = self._profile(axis, middle)[0] <= level
            near, far = np.where(is_within, middle, near), np.where(is_within, far, middle)
        free = self._profile(axis, near)[1]
        return np.column_stack([free, near] if axis else [near, free])
