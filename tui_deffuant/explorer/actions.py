"""Every action once, for the key bindings, the command palette, the footer and the help."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from engine.model.parameters import Parameters
from engine.model.presets import PRESETS
from tui_deffuant.explorer.controls import saving, steering, touring, viewing
from tui_deffuant.explorer.dialogs.menus import Cautions, Help
from tui_deffuant.explorer.knobs import knobs_in_use
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES
from tui_deffuant.explorer.views import VIEWS, key_of
from tui_deffuant.explorer.window import Window


@dataclass(frozen=True)
class Action:
    shown: str  # its key, as the help and the footer write it
    title: str
    help: str
    control: Callable[[Window], object]
    keys: str = ""  # as Textual names them, if that is not as shown
    computes: bool = False  # it needs the rule's code, or would hand its file's name to the shell
    in_dialogs: bool = False  # its key works there too


def _show_help(app: Window) -> None:
    tasks = actions_by_task().items()
    app.push_screen(Help({task: [(a.shown, a.title) for a in actions] for task, actions in tasks}))


# fmt: off
_TIME = (
    Action("space", "Pause or run", "Stop the clock, or start it again", steering.pause),
    Action(".", "Step one MCS", "Pause, and go on by N steps", steering.step, computes=True),
    Action("+", "Faster", "Up to flat out",
           partial(steering.change_speed, direction=1), "plus,equals_sign"),
    Action("-", "Slower", "Down to half an MCS a second",
           partial(steering.change_speed, direction=-1)),
    Action("r", "Restart", "From t = 0 with the same seed", steering.restart, computes=True),
    Action("n", "New seed", "From t = 0 with other agents", steering.new_seed, computes=True),
    Action("h", "History", "Pause, scroll back and read off x, t and P",
           viewing.toggle_history, "h,pageup"),
    Action("w", "Whole run", "All of the time, or only the last moments", viewing.toggle_whole_run),
)
_MODEL = (
    Action("p", "Presets", "A case for each phenomenon", steering.choose_preset),
    Action("v", "Variants, models", "Switch media, zealots and others on or off",
           steering.choose_variant, computes=True),
    Action("d", "Your own data", "Start from a survey in a file",
           steering.load_data, computes=True),
    Action("k", "Kick the equation", "Tilt its density, to break the symmetry",
           steering.kick, computes=True),
    Action("g", "Guided tour", "Start it, or go to its next step", touring.go_on),
    Action("G", "Tour: step back", "To the step before", touring.go_back),
)
_WITHIN_A_VIEW = (
    Action("j", "Choose a measure", "To plot over time, or for a saved result",
           viewing.choose_measure),
    Action("m", "Switch the map", "Agents, equation, or a lattice in space",
           lambda app: app.board.main.switch_source()),
    Action("a", "Axes", "Other numbers and ranges for the view's axes",
           lambda app: app.board.main.choose_axes()),
    Action("z", "Zoom in", "Around the cursor of view 2 or 3",
           lambda app: app.board.main.zoom(inward=True)),
    Action("u", "Zoom out", "Undo a zoom, or widen the range",
           lambda app: app.board.main.zoom(inward=False)),
    Action("o", "Overlay branches", "Exact states in the bifurcation view",
           viewing.toggle_branches),
    Action("y", "Answers or P(x)", "The plot on a survey's own answers", viewing.toggle_answers),
    Action("i", "Open a result", "A .npz or .csv that run has saved", viewing.open_result),
)
_LOOK = (
    Action("f", "Enlarge a panel", "Fill the screen with each in turn", viewing.enlarge_next),
    Action("Esc", "Back", "From an enlarged panel, or from the tour", touring.escape, "escape"),
    Action("b", "Blocks or ASCII", "How maps are drawn", viewing.toggle_blocks),
    Action("l", "Log or linear map", "The scale of the maps", viewing.toggle_log_map),
    Action("L", "Log or linear plot", "The scale of P(x)", viewing.toggle_log_plot),
    Action("t", "Light or dark", "Switch the theme", viewing.toggle_theme),
)
_KEEPING = (
    Action("s", "Save the state", "To go on with deffuant-tui open", saving.save_state),
    Action("P", "Figure for print", "Save this view, or the enlarged panel, as a PDF",
           saving.save_figure),
    Action("e", "Export the data", "What this view shows, as CSV", saving.export_data),
    Action("x", "Export the screen", "A picture of it, as SVG", saving.export_screen),
    Action("c", "Copy the command", "deffuant-tui run for this point or sweep",
           saving.copy_command, computes=True),
)
_OTHER = (
    Action("!", "Cautions", "Why what is shown may mislead",
           lambda app: app.push_screen(Cautions(app.board.main.cautions()))),
    Action("?", "Help", "The keys, the model and the panels", _show_help, "question_mark,f1"),
    Action(":", "Command palette", "Search; also Ctrl-P",
           lambda app: app.action_command_palette(), "colon,ctrl+p"),
    Action("Ctrl-Z", "Suspend", "Back to the shell, until fg",
           lambda app: app.action_suspend_process(), "ctrl+z", in_dialogs=True),
    Action("q", "Quit", "Also Ctrl-C", lambda app: app.call_next(app.action_quit)),
)
# fmt: on
ACTIONS = (*_TIME, *_MODEL, *_WITHIN_A_VIEW, *_LOOK, *_KEEPING, *_OTHER)


def actions_by_task() -> dict[str, Sequence[Action]]:
    views = [
        Action(
            key_of(view.name),
            f"{view.name.capitalize()} view",
            view.help,
            partial(steering.choose_view, view=view.name),
        )
        for view in VIEWS
    ]
    return {
        "Control the time": _TIME,
        "Choose a model": _MODEL,
        "Choose a view": views,
        "Within a view": _WITHIN_A_VIEW,
        "Change the look": _LOOK,
        "Keep your work": _KEEPING,
        "Find your way": _OTHER,
    }


def keyed_actions() -> list[Action]:
    return [action for actions in actions_by_task().values() for action in actions]


def palette_actions(parameters: Parameters) -> Iterator[Action]:
    """Those with a key, and one for each other format, knob, variant and preset."""
    yield from (action for action in keyed_actions() if action.shown != ":")
    for ending in (".png", ".svg"):
        title = f"Figure for print, as {ending[1:].upper()}"
        text = "Save this view in that format"
        yield Action("", title, text, partial(saving.save_figure, ending=ending))
    for knob in knobs_in_use(parameters):
        control = partial(steering.type_value, name=knob.name)
        text = without_flags(knob.setting.help)
        yield Action("", f"Set {knob.label}", text, control, computes=True)
    for name, switch in SWITCHES.items():
        title = f"{switch.title}: switch {'off' if switch.is_on(parameters) else 'on'}"
        text = f"{switch.help} It restarts the run." if switch.restarts(parameters) else switch.help
        yield Action("", title, text, partial(steering.flip_switch, name=name), computes=True)
    for name, preset in PRESETS.items():
        yield Action("", f"Preset: {name}", preset.watch, partial(steering.start_preset, name=name))
