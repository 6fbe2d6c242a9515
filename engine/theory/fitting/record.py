"""The result of a fit, and its pictures."""

import dataclasses
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.measures.observations import Group
from engine.results.notebook import Rows, Shown
from engine.results.pictures import Curve, Picture, Plot, ValueMap
from engine.results.plots.captions import model_caption
from engine.results.plots.quantities import known_measure
from engine.theory.fitting.search import LinearModels, Search
from engine.theory.fitting.verdicts import Misfit
from engine.theory.support import Span

PICTURES = ["answers", "likelihood"]
_PIXELS_PER_STEP = 3
_PROFILE_POINTS = 241
_MISFIT = "log10(1 + excess deviance)"


@dataclass(frozen=True)
class Region:
    """The best state of a stretch of ε and m that fits about as well as the best of all."""

    epsilon: float
    noise: float
    deviance: float
    lopsided: bool
    groups: tuple[Group, ...] | None  # None if it is not flat, but has no clear groups


@dataclass(frozen=True, eq=False)
class DevianceMap:
    """`excess[j, i]` is the least deviance at `noise[j]` and `epsilon[i]`, less the best of all."""

    epsilon: Floats
    noise: Floats
    excess: Floats
    limit: float  # the excess that bounds the 95% region

    def in_rows(self, most: int) -> "DevianceMap":
        """With neighbouring values of m joined, so that a narrow valley is not dropped."""
        if len(self.epsilon) == 1 or len(self.noise) <= most:
            return self
        cuts = np.arange(most) * len(self.noise) // most
        noise = np.exp(
            np.add.reduceat(np.log(self.noise), cuts) / np.diff([*cuts, len(self.noise)])
        )
        return dataclasses.replace(self, noise=noise, excess=np.fmin.reduceat(self.excess, cuts))


def likelihood_map(search: Search) -> DevianceMap:
    mesh, models = search.catalogue.mesh, search.models(extent=0.5)
    counts = (mesh.last * _PIXELS_PER_STEP + 1).astype(int)
    counts = counts if mesh.free.all() else np.where(mesh.free, _PROFILE_POINTS, 1)
    pixel = (mesh.high - mesh.low) / np.maximum(counts - 1, 1) + 1e-12
    first, last = (
        np.round((end - mesh.low) / pixel + nudge).astype(int)
        for end, nudge in ((models.low, 1e-3), (models.high, -1e-3))
    )
    owners, columns, rows = np.array(
        [
            (owner, column, row)
            for owner, (low, high) in enumerate(zip(first, np.maximum(first, last), strict=True))
            for column in range(low[0], min(high[0] + 1, counts[0]))
            for row in range(low[1], min(high[1] + 1, counts[1]))
        ]
    ).T
    some, centres = models[owners], mesh.low + pixel * np.column_stack([columns, rows])
    low, high = (np.clip(centres + side * pixel, some.low, some.high) for side in (-0.5, 0.5))
    least = LinearModels(some.centres, some.residuals, some.slopes, low, high).minima()[0]
    excess = np.full(counts[::-1], np.nan)
    np.fmin.at(excess, (rows, columns), np.maximum(least - search.regions[0].deviance, 0.0))
    epsilon, noise = (np.exp(mesh.low[at] + pixel[at] * np.arange(counts[at])) for at in (0, 1))
    limit = search.joint_limit if mesh.free.all() else search.limits[mesh.free.argmax()]
    return DevianceMap(epsilon, noise, excess, float(limit))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Shown):
    """The best ε and m for a survey, and their test. The fields are the keys of `fit --json`.

    `plot` draws "answers" or "likelihood", and `to_dataframe` has a row for each answer.
    """

    epsilon: float
    noise: float
    epsilon_interval: Span
    noise_interval: Span
    deviance: float
    degrees_of_freedom: int
    p_value: float | None
    fits: bool | None
    verdict: str
    misplaced_share: float  # of the people, who would have to change their answer to match
    lean: Misfit | None  # the two parts of the deviance, if the model is symmetric
    shape: Misfit | None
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
    _is_estimate: bool  # of the survey, or at least of its shape
    _errors: Floats  # of the observed shares
    _map: DevianceMap

    def as_dict(self) -> dict[str, Any]:
        """Plain Python values, as `fit --json` prints them."""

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
        misfit = "No fit, even" if self._map.excess.size > 1 else "No fit"
        opening = {True: "The model", False: misfit, None: "Fit undecided"}[self.fits]
        title = f"{opening} at ε = {self.epsilon:.3g}, m = {self.noise:.3g}"
        return Plot(title, "answer", "share", curves, x_names=self.answers)

    def _likelihood_picture(self, found: DevianceMap) -> Picture:
        title, limit = "Misfit", float(np.log10(1 + found.limit))
        has_limit, excess = self._is_estimate, found.excess
        if has_limit and self.fits is False:
            title += " of the shape alone"
        if min(excess.shape) == 1:
            x, label = (found.epsilon, "ε") if len(found.noise) == 1 else (found.noise, "m")
            curves = [Curve("stable states", x, np.log10(1 + excess.ravel()))]
            if has_limit:
                curves.append(Curve("95% limit", x[[0, -1]], np.full(2, limit), "dashed", 1))
            return Plot(title, label, _MISFIT, tuple(curves), log_x=True)
        x, y = np.array([(each.epsilon, each.noise) for each in self.regions]).T
        best, others = ("best", "about as good") if has_limit else ("closest", "about as close")
        marks = [Curve(best, x[:1], y[:1], "points")]
        if len(x) > 1:
            marks.append(Curve(others, x[1:], y[1:], "points", 1))
        return ValueMap(
            title,
            "ε",
            "m",
            _MISFIT,
            found.epsilon,
            found.noise,
            np.log10(1 + excess),
            contours=((limit, "95% region"),) if has_limit else (),
            marks=tuple(marks),
            log_x=True,
            log_y=True,
        )

    def pictures(self, measure: str | None = None, *, rows: int = _PROFILE_POINTS) -> list[Picture]:
        """The panels of the figure, as data. The map has at most `rows` values of m."""
        found: dict[str, Picture] = {"answers": self._answers_picture()}
        if self._map.excess.size > 1:
            found["likelihood"] = self._likelihood_picture(self._map.in_rows(rows))
        names = [*found] if measure is None else [known_measure(measure, [*found])]
        model = model_caption({"mu": self.mu, "noise_from": self.noise_from})
        caption = ", ".join(filter(None, [f"{self.respondents:,.0f} respondents", model]))
        return [dataclasses.replace(found[name], caption=caption) for name in names]

    def _pictures(self, measure: str | None) -> list[Picture]:
        return self.pictures(measure)

    def _rows(self) -> Rows:
        names = ("answer", "observed", "observed_stderr", "expected")
        shares = (each.tolist() for each in (self.observed, self._errors, self.expected))
        return [
            dict(zip(names, row, strict=True)) for row in zip(self.answers, *shares, strict=True)
        ]

    def _summary(self) -> str:
        values = []
        for name, symbol in (("epsilon", "ε"), ("noise", "m")):
            value, interval = estimate_texts(self, name)
            values.append(f"{symbol} = {value} ({interval})")
        return "\n".join([f"Fit: {', '.join(values)}", *textwrap.wrap(self.verdict, 100)])


def estimate_texts(fit: Fit, name: str) -> tuple[str, str]:
    """The value and the 95% interval of "epsilon" or "noise", to the digits that they support."""
    value, (low, high) = getattr(fit, name), getattr(fit, f"{name}_interval")
    first, last = getattr(fit, f"{name}_range")
    if first == last:
        return f"{value:g}", "held"
    if not fit._is_estimate:
        return f"{value:.3g}", "none: no fit"
    digits = max(2, 1 - math.floor(math.log10(max(high - low, 1e-7) / 2)))
    interval = f"{low:.{digits}f} to {high:.{digits}f}"
    if name in fit.unidentified:
        interval += ", not identified"
    return f"{value:.{digits}f}", interval + (", shape alone" if fit.fits is False else "")
