"""What to say under a view of the running population."""

from engine.live.changes import goes_on
from engine.live.frames import Frame, Row
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.solvers.equation.grid import equation_cautions
from tui_deffuant import words
from tui_deffuant.drawing.axes import UNIT
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.switches import switched_on

_MODEL = "People closer than ε compromise"
OFFER = "Press g for a guided tour of the model."
_FIRST_START = "The first start compiles the engine, which takes a little while."
_UNSTABLE = "The equation's state is unstable: a small push would grow. Press k to tip it."
_LEFT_UNSTABLE = "The agents have left the equation, whose state is unstable. Press k to tip it."
_PARTED = "The agents have left the equation, as chance can tip a finite N. Try k."


def _at_cursor(model: Model, row: Row) -> str:
    box = UNIT.cell(model.cursor_x, len(row.agents))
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


def _warning(frame: Frame) -> str:
    if frame.equation and equation_cautions(frame.parameters):
        return "The jumps are too short for the equation's grid, so its groups are too wide."
    if frame.domains:
        count, largest = frame.domains
        text = (
            f"{words.plural(count, 'domain')}, the largest {largest:.1%}; neighbour gap "
            f"{frame.agents.neighbour_gap:.3f}."
        )
        return f"{text} The equation ignores the network." if frame.equation else text
    if frame.stable is False:
        return _LEFT_UNSTABLE if frame.have_parted else _UNSTABLE
    if frame.have_parted:
        return _PARTED
    if frame.ceiling < DISORDER_THRESHOLD:
        return words.ceiling_note(frame.parameters.agents, frame.ceiling)
    return ""


def variants_in_words(frame: Frame) -> str:
    return " ".join(switch.help for switch in switched_on(frame.parameters))


def introduction(model: Model, frame: Frame, remark: str = "") -> str:
    """The model in a sentence, and a `remark` on the picture."""
    if variants := variants_in_words(frame):
        return f"{variants} {frame.why_no_equation}"
    ending = ", and noise m scatters them." if frame.parameters.noise else "."
    offer = "" if model.toured else OFFER
    return f"{_MODEL}{ending}\n" + f"{remark} {offer}".strip()


def pressing_caption(model: Model) -> str:
    """What goes before a view's own introduction, if anything does."""
    if (frame := model.frame) is None:
        return _FIRST_START if "Compiling the engine" in model.busy else ""
    if row := model.row:
        return _at_cursor(model, row)
    if not frame.parameters.rule.is_loaded:
        return "Press h to read the history."
    if not goes_on(frame.parameters, model.parameters):
        before = "The panels still show the run before."
        return f"{model.busy}. {before}" if model.busy else before
    if model.story:
        return f"{model.story}\n{_warning(frame) or frame.why_no_equation}"
    return _warning(frame)
