"""Doubts about how long runs stay in each of two states."""

from engine.measures.table import MEASURES
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import Advice, Doubt, only, runs_in_words
from engine.results.stays import FEWEST_DEPARTURES, Stays

_MEAN_STAYS = only("stay_low", "stay_high", "stays")
measures_of_stays = only("stay_low", "stay_high", "switches", "stays")


def _few_departures(result: ResultRow) -> str:
    stays = result.stay_details
    if not stays or stays.unknown_samples:
        return ""
    parts = []
    for side, stay in (("low", stays.low), ("high", stays.high)):
        if not stay.time:
            parts.append(f"the {side} state was never seen")
        elif stay.mean is None:
            bound = float(f"{stay.at_least:.2g}")
            parts.append(
                f"{stay.departures} from the {side} state, so likely over {bound:,.10g} MCS"
            )
    return " and ".join(parts)


def _runs_left_out(result: ResultRow) -> str:
    stays = result.stay_details
    if not stays or (stays.low.mean is None and stays.high.mean is None):
        return ""
    return runs_in_words(result, stays.runs_in_first_state / result.realizations)


def _has_dip(result: ResultRow) -> bool | None:
    """True also where there is no histogram to doubt."""
    stays = result.stay_details
    return stays.has_dip if stays and not stays.unknown_samples else True


def _is_undersampled(result: ResultRow) -> bool:
    return bool(result.stay_details and result.stay_details.is_undersampled(result.sample_every))


def _crosses_seam(result: ResultRow) -> bool:
    if not result.stay_details or result.boundary != "periodic":
        return False
    measure = MEASURES.get(result.stay_details.bounds.measure)
    return measure is not None and measure.depends_on_seam


_NO_DIP = Doubt(
    name="no_dip",
    mark="no two states",
    finding="The measure's histogram has no dip between the two bounds{where}. So they do not "
    "separate two lasting states, and the stays only time fluctuations. Choose bounds on either "
    "side of a dip, or another measure.",
    applies=lambda result: _has_dip(result) is False,
    bears_on=measures_of_stays,
)
_UNDERSAMPLED = Doubt(
    name="undersampled",
    mark="switches missed",
    finding="A stay lasts only a few samples{where}, so switches between samples are missed, and "
    "the stays come out too long.",
    advice="Sample more often, with --sample-every.",
    applies=_is_undersampled,
    bears_on=measures_of_stays,
)
ON_STAYS = (
    Doubt(
        name="few_departures",
        mark="few departures",
        finding=f"A mean stay needs {FEWEST_DEPARTURES} departures from its state, and is null "
        "with fewer{where}.",
        advice="Raise --time or --realizations.",
        applies=_few_departures,
        bears_on=_MEAN_STAYS,
    ),
    Doubt(
        name="runs_in_first_state",
        mark="some runs never switched",
        finding="Some runs never left the state in which they started{where}. They are left out "
        "of the mean stays, which may therefore be too short.",
        advice="Raise --time.",
        applies=_runs_left_out,
        bears_on=_MEAN_STAYS,
    ),
    Doubt(
        name="start_as_stay",
        mark="start may count as a stay",
        finding="An earlier release made these stays{where}, or began them, and it counted the "
        "state in which a run starts. If the burn-in ended before the runs had left that state, "
        "its mean stay can be far too short. Run it afresh to be sure.",
        applies=lambda result: result.stay_details and result.stay_details.bounds.counts_start,
        bears_on=measures_of_stays,
    ),
    _NO_DIP,
    Doubt(
        name="dip_not_known",
        mark="may not be two states",
        finding="The measure's histogram cannot show whether the two bounds separate two lasting "
        "states{where}, as too little of its range lies between them. See if wider bounds give "
        "the same stays.",
        applies=lambda result: _has_dip(result) is None,
        bears_on=measures_of_stays,
    ),
    _UNDERSAMPLED,
    Doubt(
        name="stays_at_seam",
        mark="crosses the seam",
        finding="On the circle, the measure of the stays jumps whenever a group drifts across the "
        "seam{where}, which is no change of state. Use circular_variance or g_m.",
        applies=_crosses_seam,
        bears_on=measures_of_stays,
    ),
)


def stay_cautions(stays: Stays, sample_every: float, advice: Advice | None = None) -> list[str]:
    """For a run that is still going, and so has no result."""
    found = []
    if not stays.has_dip:
        found.append(_NO_DIP.worded(advice=advice))
    if stays.is_undersampled(sample_every):
        found.append(_UNDERSAMPLED.worded(advice=advice))
    return found
