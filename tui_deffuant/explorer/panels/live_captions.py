"""What to say under a view of the running population."""

import math
from collections.abc import Sequence

from engine.live.changes import goes_on
from engine.live.frames import Frame, MapRow
from engine.results.stays import Stay, Stays
from tui_deffuant import words
from tui_deffuant.commands.progress import compiling_notice
from tui_deffuant.drawing.axes import UNIT
from tui_deffuant.drawing.canvas import fitted
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import switched_on

_MODEL = "People closer than ε compromise"
OFFER = "Press g for a guided tour of the model."
_UNSTABLE = "The equation's state is unstable: a small push would grow. Press k to tip it."
_LEFT_UNSTABLE = "The agents have left the equation, whose state is unstable. Press k to tip it."
_PARTED = "The agents have left the equation, as chance can tip a finite N. Try k."


def compiling_in_words(model: ExplorerState) -> str:
    meanwhile = " Meanwhile the panels show the run as it was." if model.frame else ""
    return compiling_notice(model.compiling) + meanwhile


def _at_cursor(model: ExplorerState, row: MapRow) -> str:
    box = UNIT.index(model.cursor_x, len(row.agents))
    theirs = "and no equation"
    if row.equation is not None:
        theirs = f"{row.equation[box]:.3g} for the equation"
    when = f"t {words.moment(row.time)}"
    if model.whole_run and (at := model.rows.index(row)):
        when = f"Mean of t {words.moment(model.rows[at - 1].time)} to {words.moment(row.time)}"
    mark = f"\nChanged here: {row.mark}." if row.mark else ""
    return (
        f"{when}, x {model.cursor_x:.4g}: P {row.agents[box]:.3g} for the agents, {theirs}.{mark}"
    )


def caution_line(cautions: Sequence[str], width: int) -> str:
    """The first of them, on one line, and the key that shows them all."""
    first = without_flags(cautions[0])
    if len(cautions) == 1 and len(first) <= width:
        return first
    more = f" (press ! for {len(cautions) - 1} more)" if cautions[1:] else " (press !)"
    return fitted(first, width - len(more)) + more


def _mean_stay(stay: Stay) -> str:
    if stay.mean is None or stay.stderr is None:
        return f"over {float(f'{stay.at_least:.2g}'):,.0f}"
    digits = 1 - math.floor(math.log10(stay.stderr))
    return f"{round(stay.mean, digits):,.0f} ± {round(stay.stderr, digits):,.0f}"


def _jumps(stays: Stays) -> str:
    if not stays.switches:
        return "No jumps between one group and two so far."
    one = _mean_stay(stays.low)
    two = _mean_stay(stays.high)
    return (
        f"{words.plural(stays.switches, 'jump')}. Mean stay: {one} MCS as one group, {two} as two."
    )


def _on_network(frame: Frame) -> str:
    """Its parts if it rewires, and else its domains. Empty if there is no network."""
    if not (found := frame.components or frame.domains):
        return ""
    count, largest = found
    if count == 1:
        return "The network is in one piece" if frame.components else "All are in one domain"
    parts = f"{count:,} separate parts" if frame.components else words.plural(count, "domain")
    return f"{parts}, the largest of {round(largest * frame.parameters.agents):,} agents"


def state_in_words(frame: Frame) -> str:
    """What the panels do not show of the present state, if anything."""
    if frame.stays:
        return _jumps(frame.stays)
    network = _on_network(frame)
    if frame.converged_at is not None:
        end = network or "All who can still hear each other agree"
        if frame.parameters.rule.is_model_file:
            end = "So says the model's own function converged"
        if math.isnan(frame.converged_at):
            return f"Converged before this state was saved. {end}."
        return f"Converged at t = {words.moment(frame.converged_at)} MCS. {end}."
    if network:
        return f"{network}; neighbour gap {frame.agents.neighbour_gap:.3f}."
    if frame.stable is False:
        return _LEFT_UNSTABLE if frame.have_parted else _UNSTABLE
    return _PARTED if frame.have_parted else ""


def variants_in_words(frame: Frame) -> str:
    return " ".join(switch.help for switch in switched_on(frame.parameters))


def introduction(model: ExplorerState, frame: Frame, remark: str = "") -> str:
    """The model in a sentence, and a `remark` on the picture."""
    if variants := variants_in_words(frame):
        return f"{variants} {frame.why_no_equation}"
    ending = ", and noise m scatters them." if frame.parameters.noise else "."
    offer = "" if model.toured else OFFER
    return f"{_MODEL}{ending}\n" + f"{remark} {offer}".strip()


def live_caption(model: ExplorerState, frame: Frame, introduction: str, width: int) -> str:
    """Two lines, with the most pressing of all that there is to say."""
    if row := model.row:
        return _at_cursor(model, row)
    if not frame.parameters.rule.is_loaded:
        return "Press h to read the history."
    if not goes_on(frame.parameters, model.parameters):
        before = "The panels still show the run before."
        return f"{model.busy}. {before}" if model.busy else before
    state = state_in_words(frame)
    caution = caution_line(frame.cautions, width) if frame.cautions else ""
    if model.story and not frame.are_stays_in_doubt:
        return f"{model.story}\n{state or caution or frame.why_no_equation}"
    if caution:
        first = without_flags(state or introduction).partition("\n")[0]
        return f"{fitted(first, width)}\n{caution}"
    if state and len(state) <= width and frame.parameters.rule.is_own:
        return f"{fitted(variants_in_words(frame), width)}\n{state}"
    return state or introduction
