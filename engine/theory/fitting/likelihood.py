"""A survey's answers, their deviance from a density, and the allowance for weights."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from engine.base.arrays import Floats

_LEAST_SHARE = 1e-12
_NO_EFFECT = 1e-5  # of the strongest effect that a parameter has on the answers


@dataclass(frozen=True, eq=False)
class Survey:
    labels: tuple[str, ...]
    edges: Floats  # of the answers' slices of [0, 1]
    shares: Floats
    size: float  # the number of respondents, or Kish's effective number
    heaviness: Floats  # each answer's Σw²/Σw, over that of the whole survey
    report: str = ""
    cautions: tuple[str, ...] = ()

    def binned(self, masses: Floats) -> Floats:
        """Sum cells, which run along the first axis, into answers."""
        cells = len(masses)
        overlap = np.clip(self.edges[:, None] * cells - np.arange(cells), 0, 1)
        return np.diff(overlap, axis=0) @ masses

    def residuals(self, expected: Floats) -> tuple[Floats, Floats]:
        """Numbers whose squares add up to the deviance, and their slopes by the expected shares."""
        expected = np.maximum(expected, _LEAST_SHARE)
        excess = expected - self.shares
        halves = np.maximum(xlogy(self.shares, self.shares / expected) + excess, 0.0)
        residuals = np.sign(excess) * np.sqrt(2 * self.size * halves)
        slopes = np.sqrt(self.size / expected)
        is_apart = np.abs(excess) > 1e-4 * expected
        np.divide(self.size * excess / expected, residuals, out=slopes, where=is_apart)
        return residuals, slopes

    def deviance(self, expected: Floats) -> float:
        return float(np.sum(self.residuals(expected)[0] ** 2))

    def _scatter(self, expected: Floats) -> Floats:
        """The covariance of the residuals. With equal weights it is a projection."""
        root = np.sqrt(np.maximum(expected, _LEAST_SHARE))
        centred = np.eye(len(root)) - np.outer(root, root)
        scatter: Floats = (centred * self.heaviness) @ centred
        return scatter

    def standard_errors(self) -> Floats:
        """Of the observed shares."""
        return np.sqrt(np.abs(np.diag(self._scatter(self.shares))) * self.shares / self.size)

    def _directions(self, expected: Floats, slopes: Floats) -> Floats:
        return slopes / np.sqrt(np.maximum(expected, _LEAST_SHARE))[:, None]

    def design_effects(self, expected: Floats, slopes: Floats) -> Floats:
        """By how much weights widen each parameter's variance, beyond what Kish's size allows.

        That size is enough only where weights have nothing to do with the answers.
        """
        directions, effects = self._directions(expected, slopes), np.ones(2)
        for axis in range(2):
            own, other = directions[:, axis], directions[:, 1 - axis]
            alone = own - other * (own @ other) / (other @ other + 1e-300)
            alone = alone if alone @ alone > _NO_EFFECT**2 * (own @ own) else own
            if alone @ alone > 1e-20:
                effects[axis] = alone @ self._scatter(expected) @ alone / (alone @ alone)
        return effects

    def fitted_directions(self, expected: Floats, slopes: Floats) -> Floats:
        """An orthonormal basis of the ways in which the parameters can move the residuals."""
        basis, sizes, _ = np.linalg.svd(self._directions(expected, slopes), full_matrices=False)
        return basis[:, sizes > max(_NO_EFFECT * sizes[0], 1e-9)]

    def p_value(self, deviance: float, expected: Floats, fitted: Floats) -> float:
        """The χ² test with Rao and Scott's second-order correction, which equal weights undo."""
        rest = np.eye(len(expected)) - fitted @ fitted.T
        scatter = rest @ self._scatter(expected) @ rest
        mean, square = np.trace(scatter), np.sum(scatter**2)
        return float(chdtrc(mean**2 / square, deviance * mean / square))
