"""The result of a fit, and its pictures."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.measures.observations import Group
from engine.results.figures import notebook_png
from engine.results.pictures import Curve, Picture, Plot, ValueMap
from engine.theory.fitting.atlas import Span
from engine.theory.fitting.patches import Patches
from engine.theory.fitting.search import Search

_PIXELS_PER_STEP = 3
_PROFILE_POINTS = 241


@dataclass(frozen=True)
class Region:
    """The best state of a stretch of ε and m that fits about as well as the best of all."""

    epsilon: float
    noise: float
    deviance: float
    lopsided: bool
    groups: tuple[Group, ...]


@dataclass(frozen=True, eq=False)
class DevianceMap:
    """`deviance[j, i]` is the least in the pixel at `noise[j]` and `epsilon[i]`."""

    epsilon: Floats
    noise: Floats
    deviance: Floats
    limit: float  # the excess over the best that bounds the 95% region

    def in_rows(self, most: int) -> "DevianceMap":
        """With neighbouring values of m joined, so that a narrow valley is not dropped."""
        if len(self.epsilon) == 1 or len(self.noise) <= most:
            return self
        cuts = np.arange(most) * len(self.noise) // most
        noise = np.exp(
            np.add.reduceat(np.log(self.noise), cuts) / np.diff([*cuts, len(self.noise)])
        )
        return dataclasses.replace(
            self, noise=noise, deviance=np.fmin.reduceat(self.deviance, cuts)
        )


def likelihood_map(search: Search) -> DevianceMap:
    lattice, patches = search.atlas.lattice, search.patches(extent=0.5)
    counts = (lattice.last * _PIXELS_PER_STEP + 1).astype(int)
    counts = counts if lattice.free.all() else np.where(lattice.free, _PROFILE_POINTS, 1)
    pixel = (lattice.high - lattice.low) / np.maximum(counts - 1, 1) + 1e-12
    first, last = (
        np.round((end - lattice.low) / pixel + nudge).astype(int)
        for end, nudge in ((patches.low, 1e-3), (patches.high, -1e-3))
    )
    owners, columns, rows = np.array(
        [
            (owner, column, row)
            for owner, (low, high) in enumerate(zip(first, np.maximum(first, last), strict=True))
            for column in range(low[0], min(high[0] + 1, counts[0]))
            for row in range(low[1], min(high[1] + 1, counts[1]))
        ]
    ).T
    some, centres = patches[owners], lattice.low + pixel * np.column_stack([columns, rows])
    low, high = (np.clip(centres + side * pixel, some.low, some.high) for side in (-0.5, 0.5))
    least = Patches(some.centres, some.residuals, some.slopes, low, high).minima()[0]
    deviance = np.full(counts[::-1], np.nan)
    np.fmin.at(deviance, (rows, columns), np.maximum(least, search.regions[0].deviance))
    epsilon, noise = (np.exp(lattice.low[at] + pixel[at] * np.arange(counts[at])) for at in (0, 1))
    limit = search.joint_limit if lattice.free.all() else search.limits[lattice.free.argmax()]
    return DevianceMap(epsilon, noise, deviance, float(limit))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The fields are the keys of `fit --json`; see docs/fitting.md."""

    epsilon: float
    noise: float
    epsilon_interval: Span
    noise_interval: Span
    deviance: float
    degrees_of_freedom: int
    p_value: float | None
    fits: bool | None
    verdict: str
    answers: tuple[str, ...]
    observed: Floats
    expected: Floats
    respondents: float
    regions: tuple[Region, ...]
    unidentified: tuple[str, ...]
    epsilon_range: Span
    noise_range: Span
    mu: float
    target: str
    noise_from: str
    grid: int
    grid_error: float | None
    warnings: tuple[str, ...]
    _errors: Floats = field(repr=False)
    _map: DevianceMap = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(each) for key, each in value.items() if key[0] != "_"}
            if isinstance(value, tuple):
                return [plain(each) for each in value]
            return value.tolist() if isinstance(value, np.ndarray) else value

        return dict(plain(dataclasses.asdict(self)))

    def _answers_picture(self) -> Plot:
        places = np.arange(len(self.answers), dtype=float)
        curves = (
            Curve("observed", places, self.observed, "bars", 0, self._errors),
            Curve("expected", places, self.expected, "bars", 1),
        )
        misfit = "No fit, even" if self._map.deviance.size > 1 else "No fit"
        opening = {True: "The model", False: misfit, None: "Fit undecided"}[self.fits]
        title = f"{opening} at ε = {self.epsilon:.3g}, m = {self.noise:.3g}"
        return Plot(title, "answer", "share", curves, x_names=self.answers)

    def _likelihood_picture(self, found: DevianceMap) -> Picture:
        title, limit = "Likelihood", float(np.log10(1 + found.limit))
        has_limit = self.fits is not False
        excess = found.deviance - self.deviance
        if min(excess.shape) == 1:
            x, label = (found.epsilon, "ε") if len(found.noise) == 1 else (found.noise, "m")
            bound = Curve("95% limit", x[[0, -1]], np.full(2, limit), "dashed", 1)
            curves = (Curve("stable states", x, np.log10(1 + excess.ravel())), *[bound] * has_limit)
            return Plot(title, label, "log10(1 + excess deviance)", curves, log_x=True)
        x, y = np.array([(each.epsilon, each.noise) for each in self.regions]).T
        best, others = ("best", "about as good") if has_limit else ("closest", "about as close")
        marks = [Curve(best, x[:1], y[:1], "points")]
        marks += [Curve(others, x[1:], y[1:], "points", 1)] * (len(x) > 1)
        return ValueMap(
            title,
            "ε",
            "m",
            "log10(1 + excess deviance)",
            found.epsilon,
            found.noise,
            np.log10(1 + excess),
            contours=((limit, "95% region"),) * has_limit,
            marks=tuple(marks),
            log_x=True,
            log_y=True,
        )

    def pictures(self, *, rows: int = _PROFILE_POINTS) -> list[Picture]:
        """The map has at most `rows` values of m."""
        if self._map.deviance.size == 1:
            return [self._answers_picture()]
        return [self._answers_picture(), self._likelihood_picture(self._map.in_rows(rows))]

    def _repr_png_(self) -> Any:
        return notebook_png(self.pictures())
