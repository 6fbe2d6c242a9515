"""Every action once, for the key bindings, the command palette, the footer and the help."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Action:
    shown: str
    keys: str
    call: str
    title: str
    help: str


# fmt: off
ACTIONS = (
    Action("space", "space", "pause", "Pause or run", "Stop the clock, or start it again"),
    Action(".", "full_stop", "step", "Step", "Pause, and go on by one MCS"),
    Action("+", "plus,equals_sign", "speed(1)", "Faster", "Up to flat out"),
    Action("-", "minus", "speed(-1)", "Slower", "Down to half an MCS a second"),
    Action("r", "r", "restart", "Restart", "From t = 0 with the same seed"),
    Action("n", "n", "new_seed", "New seed", "From t = 0 with other agents"),
    Action("k", "k", "kick", "Kick the equation", "Tilt its density, to break the symmetry"),
    Action("p", "p", "presets", "Presets", "A case for each phenomenon"),
    Action("v", "v", "variants", "Variants", "Switch media, zealots and others on or off"),
    Action("d", "d", "data", "Your own data", "Start from a survey in a file"),
    Action("y", "y", "answers", "Answers or P(x)", "The plot on a survey's own answers"),
    Action("1", "1", "view('live')", "Live view", "Watch one population"),
    Action("2", "2", "view('bifurcation')", "Bifurcation view", "P(x) against ε, or any number"),
    Action("3", "3", "view('phase')", "Phase view", "G_M over ε and m, or two others"),
    Action("4", "4", "view('people')", "People", "Single opinions over time"),
    Action("5", "5", "view('results')", "Results", "Move through a saved sweep"),
    Action("i", "i", "open_result", "Open a result", "A .npz or .csv that run has saved"),
    Action("j", "j", "measure", "Measure", "What the picture of a result shows"),
    Action("w", "w", "whole_run", "Whole run", "All of the time, or only the last moments"),
    Action("f", "f", "enlarge", "Fill the screen", "With each panel in turn"),
    Action("Esc", "escape", "escape", "Back", "From an enlarged panel, or from the tour"),
    Action("m", "m", "source", "Switch the map", "Agents, equation, or a lattice in space"),
    Action("h", "h,pageup", "history", "History", "Pause, scroll back and read off x, t and P"),
    Action("o", "o", "branches", "Overlay branches", "Exact states in the bifurcation view"),
    Action("a", "a", "axes", "Axes", "Other numbers and ranges for views 2 and 3"),
    Action("z", "z", "zoom(True)", "Zoom in", "Around the cursor of view 2 or 3"),
    Action("u", "u", "zoom(False)", "Zoom out", "Undo a zoom, or widen the range"),
    Action("b", "b", "blocks", "Blocks or ASCII", "How maps are drawn"),
    Action("l", "l", "toggle_log('log_map')", "Log or linear map", "The scale of the maps"),
    Action("L", "L", "toggle_log('log_plot')", "Log or linear plot", "The scale of P(x)"),
    Action("t", "t", "theme", "Light or dark", "Switch the theme"),
    Action("s", "s", "keep('state')", "Save the state", "To go on with deffuant-tui open"),
    Action("e", "e", "keep('data')", "Export the data", "What this view shows, as CSV"),
    Action("x", "x", "keep('screen')", "Export the screen", "A picture of it, as SVG"),
    Action("c", "c", "command", "Copy the command", "deffuant-tui run for this point or sweep"),
    Action("g", "g", "tour(1)", "Guided tour", "Start it, or go to its next step"),
    Action("G", "G", "tour(-1)", "Tour: step back", "To the step before"),
    Action("?", "question_mark,f1", "help", "Help", "The model, the panels and the keys"),
    Action(":", "colon,ctrl+p", "command_palette", "Command palette", "Search; also Ctrl-P"),
    Action("Ctrl-Z", "ctrl+z", "suspend_process", "Suspend", "Back to the shell, until fg"),
    Action("q", "q", "quit", "Quit", "Also Ctrl-C"),
)
# fmt: on

# Those that need the rule's code, or would hand the name of its file to the shell.
COMPUTING = (
    "step",
    "restart",
    "new_seed",
    "kick",
    "turn",
    "type_value",
    "variants",
    "switch",
    "data",
    "command",
)
