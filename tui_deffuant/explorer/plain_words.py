"""The names on screen of the options that the engine's messages speak of."""

from engine.base.errors import with_options_named
from engine.model.batch_settings import RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.setting import Setting
from engine.model.settings import MODEL

FIELDS = {
    "column": "Column",
    "weight": "Weights",
    "scale": "Scale",
    "missing": "No answer",
    "answers": "Answers",
    "where": "Only rows",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "delimiter": "Delimiter",
    "epsilon_column": "Own ε",
    "zealots_column": "Zealots",
    "id_column": "Node names",
    "transpose": "Layout",
}


def _label(setting: Setting) -> str:
    return setting.dial.label if setting.dial else setting.name.replace("_", " ")


_NAMES = {setting.flag: _label(setting) for setting in (MODEL | NETWORK_DATA | RUN).values()}
_NAMES |= {DATA[name].flag: f'"{label}"' for name, label in FIELDS.items()}
_NAMES |= {
    "--initial": "the start",
    "--set": "the constant",
    "--grid": "the grid",
    "--transpose": 'the layout "a column per person"',
    "--no-transpose": 'the layout "a row per person"',
    "--noise-rule local": "local jumps",
    "--noise-from initial": "noise from the start",
}


def without_flags(text: str) -> str:
    named = with_options_named(text, _NAMES)
    return named[0].upper() + named[1:] if text.startswith("--") else named
