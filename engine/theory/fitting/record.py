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
from engine.theory.fitting.search import Search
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
        joined = np.diff([*cuts, len(self.noise)])
        noise = np.exp(np.add.reduceat(np.log(self.noise), cuts) / joined)  # geometric means
        return dataclasses.replace(self, noise=noise, excess=np.fmin.reduceat(self.excess, cuts))


def likelihood_map(search: Search) -> DevianceMap:
    """Each pixel gets the least deviance that any patch's linear model predicts within it."""
    mesh = search.catalogue.mesh
    models = search.models(extent=0.5)
    if mesh.free.all():
        counts = (mesh.last * _PIXELS_PER_STEP + 1).astype(int)
        limit = search.joint_limit
    else:
        counts = np.where(mesh.free, _PROFILE_POINTS, 1)
        limit = search.limits[mesh.free.argmax()]
    pixel = (mesh.high - mesh.low) / np.maximum(counts - 1, 1) + 1e-12

    # The pixels that each patch covers. One that it barely touches does not count.
    first = np.round((models.low - mesh.low) / pixel + 1e-3).astype(int)
    last = np.round((models.high - mesh.low) / pixel - 1e-3).astype(int)
    stop = np.minimum(np.maximum(first, last) + 1, counts)
    covered = [
        (patch, column, row)
        for patch in range(len(first))
        for column in range(first[patch, 0], stop[patch, 0])
        for row in range(first[patch, 1], stop[patch, 1])
    ]
    patches, columns, rows = np.array(covered).T

    covering = models[patches]
    centres = mesh.low + pixel * np.column_stack([columns, rows])
    low = np.clip(centres - 0.5 * pixel, covering.low, covering.high)
    high = np.clip(centres + 0.5 * pixel, covering.low, covering.high)
    least, _ = dataclasses.replace(covering, low=low, high=high).minima()
    excess = np.full(counts[::-1], np.nan)
    np.fmin.at(excess, (rows, columns), np.maximum(least - search.regions[0].deviance, 0.0))
    epsilon = np.exp(mesh.low[0] + pixel[0] * np.arange(counts[0]))
    noise = np.exp(mesh.low[1] + pixel[1] * np.arange(counts[1]))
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
        title = "Misfit"
        limit = float(np.log10(1 + found.limit))
        has_limit = self._is_estimate
        excess = found.excess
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
    value = getattr(fit, name)
    (low, high) = getattr(fit, f"{name}_interval")
    first, last = getattr(fit, f"{name}_range")
    if first == last:
        return f"{value:g}", "held"
    if not fit._is_estimate:
        return f"{value:.3g}", "none: no fit"
    half_width = max(high - low, 1e-7) / 2
    digits = max(2, 1 - math.floor(math.log10(half_width)))  # two of the half-width
    interval = f"{low:.{digits}f} to {high:.{digits}f}"
    if name in fit.unidentified:
        interval += ", not identified"
    if fit.fits is False:
        interval += ", shape alone"
    return f"{value:.{digits}f}", interval
