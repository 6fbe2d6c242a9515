"""The engine's messages name options. On screen they get the names of sliders and fields."""

import re

from engine.model.batch_settings import RUN
from engine.model.data_settings import DATA, NETWORK_DATA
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
    "epsilon_column": "Own ε",
    "zealots_column": "Zealots",
    "id_column": "Node names",
    "transpose": "Layout",
}

_NAMES = {  # by option
    each.flag: each.dial.label if each.dial else name.replace("_", " ")
    for name, each in (MODEL | NETWORK_DATA | RUN).items()
}
_NAMES |= {DATA[name].flag: f'"{label}"' for name, label in FIELDS.items()}
_NAMES |= {"--initial": "the start", "--set": "the constant", "--grid": "the grid"}
_PHRASES = {
    r"[Gg]ive --no-transpose( \(.*?\))?": 'set "Layout" to a row per person',
    r"[Gg]ive --transpose": 'set "Layout" to a column per person',
    r"Give --scale LOW:HIGH with": 'Fill in "Scale" with',
    r"write it as LOW:HIGH with LOW below HIGH, such as 1:7": "write its ends, such as 1 to 7",
    r"repeat --where": 'part conditions in "Only rows" with a semicolon',
    r"(?<=Choose one )with (?=--)|(?<=from low to high )with (?=--)": "under ",
    r"Raise --time": "It needs a longer run",
    r"as with --initial ": "as with the start ",
    r"--noise-rule local": "local jumps",
    r"--epsilon-(from|column)(?= here|,| and)": "own confidence",
    r"--noise-from initial": "Noise from the start",
}
# One that tells how to open a file again is meant for the shell.
_FLAG = re.compile(r"(?<![^\s(])(?!(?<=with )--rule\b)--[a-z]+(-[a-z]+)*(?![\w-]|\.\w)")


def without_flags(text: str) -> str:
    opens_with_flag = text.startswith("--")
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    text = _FLAG.sub(lambda found: _NAMES.get(found[0], found[0]), text)
    return text[0].upper() + text[1:] if opens_with_flag else text
