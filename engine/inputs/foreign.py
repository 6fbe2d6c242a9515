"""Formats that have no reader here, or need a library. Each is known by name, so that none passes
for a table or for a damaged file."""

import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, shortened
from engine.files.text import Text, decode
from engine.files.unpacking import NPZ_MARK, Content

OPENING = 5000  # characters in which a format shows itself
OPINIONS, NETWORK = "opinions", "a network"

_SAVE = {
    OPINIONS: "Save the table as CSV, with a row for each person.",
    NETWORK: "Save it as GraphML, or its edges as CSV.",
}
_IN_R = 'In R, load it and use write.csv(x, "x.csv"), or igraph\'s write_graph for GraphML.'
_IN_PANDAS = 'In Python, use pandas.read_{}(FILE).to_csv("x.csv").'
_AS_PAJEK = "Export it from UCINET or NetDraw as Pajek's .net, and attributes as CSV."
# For each format: how it begins, its suffixes where that does not tell, and how to convert it.
_BINARY = {
    "R's data": (rb"RD[ABX][23]\n|X\n\0\0\0", ".rdata .rda .rds", _IN_R),
    "SPSS's portable format": (
        rb"(?s).{0,200}ASCII SPSS PORT FILE|\xc1\xe2\xc3\xc9\xc9@\xe2\xd7",
        ".por",
        "Save it as .sav in SPSS or PSPP, or with pyreadstat's read_por and write_sav.",
    ),
    "Julia's JLD2": (
        rb"(HDF5-based )?Julia [Dd]ata (Format|file \()",
        ".jld2 .jld",
        'In Julia, load it and use CSV.write("x.csv", table) or writedlm("x.csv", array, \',\').',
    ),
    "MATLAB's version 7.3": (rb"MATLAB 7\.3", "", "In MATLAB, save a matrix with -v7, or as CSV."),
    "MATLAB's data": (rb"MATLAB 5\.0", "", "In MATLAB, use writematrix(x, 'x.csv')."),
    "NumPy's .npz": (NPZ_MARK, "", "Save one array with numpy.save."),
    "HDF5": (rb"\x89HDF", "", ""),
    "Parquet": (rb"PAR1\x15", "", _IN_PANDAS.format("parquet")),
    "Feather": (rb"ARROW1\0|FEA1\0", "", _IN_PANDAS.format("feather")),
    "SAS's data": (rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}", "", _IN_PANDAS.format("sas")),
    "Python's pickle": (rb"\x80[\x02-\x05]", "", ""),
    "SQLite": (rb"SQLite format 3\0", "", ""),
    "graph-tool's .gt": (rb"\xe2\x9b\xbe gt", "", 'In graph-tool, use g.save("x.graphml").'),
    "UCINET's data": (rb"(?!)", ".##h .##d", _AS_PAJEK),
    "Stata's or SPSS's data": (rb"<stata_dta>|[f-s][\x01\x02]\x01\0|\$FL[23]@", "", ""),
    "a workbook": (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "", ""),
    "an archive other than zip or gzip": (
        rb"(?s)BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]",
        "",
        "Unpack it first.",
    ),
}
_TEXTS = {
    "JSON": (
        r'\A\s*(\{\s*"|\[\s*[\[{]|\[(\s*("[^"]*"|[\w.+-]+)\s*,)++[^\[\]]*(\]\s*)?\Z)',
        "",  # its layouts differ too much for any one recipe
    ),
    "DOT": (r'(?m)^[ \t]*(strict\s+)?(di)?graph\s*(\w+|"[^"\n]*")?\s*\{(?![}\'])', ""),
    "LEDA": (r"(?m)^LEDA\.GRAPH$", ""),
    "DIMACS": (r"\A(c( .*)?\n)*+p [a-z]+ \d+ \d+", ""),
    "graph6": (r"\A>>(di)?(graph|sparse)6<<", ""),
    "GDF": (r"(?i)\Anodedef>", ""),
    "UCINET's DL": (r"(?is)\A\s*dl\b[\s,]*(n[rcm]?\s*=|format\s*=|.*\bdata\s*:)", _AS_PAJEK),
    "NetDraw's VNA": (r"(?im)^\s*\*(node|tie) (data|properties)\b", _AS_PAJEK),
    "Octave's sparse matrix": (r"(?m)^# type: sparse", "In Octave, save it with -v7."),
    "NetLogo's export": (r'\A"?export-[\w-]+ data \(NetLogo', ""),
    "BehaviorSpace's output": (
        r'\A"?BehaviorSpace results',
        "Only its table output is read, for opinions. Choose that when you run the experiment.",
    ),
    "Pajek": (r"(?im)^\*vertices\s+\d", ""),
    "Matrix Market": (r"(?i)\A\s*%+MatrixMarket", ""),
    "XML or HTML": (r"(?i)\A\s*<(\?xml|!doctype|html)", ""),
}


def _refusal(path: Path, title: str, role: str, advice: str = "") -> InputError:
    advice = advice or _SAVE[role]
    return InputError(f"{path}: looks like {title}, which is not read as {role}. {advice}")


def as_text(
    path: Path, content: Content, role: str, encoding: str, expected: Iterable[str] = ()
) -> Text:
    """The text of a file that none of the readers of binary formats has taken."""
    opening = content.data[:OPENING]
    for title, (mark, suffixes, advice) in _BINARY.items():
        if re.match(mark, opening) or content.suffix in suffixes.split():
            raise _refusal(path, title, role, advice)
    text = decode(path, content.data, expected, encoding)
    return replace(text, remarks=(*content.notes, *text.remarks))


def refusal_of_text(text: Text, title: str, role: str) -> InputError:
    return _refusal(text.path, title, role, _TEXTS[title][1] if title in _TEXTS else "")


def foreign_format(text: Text) -> str | None:
    opening = text.content[:OPENING]
    return next((title for title, (mark, _) in _TEXTS.items() if re.search(mark, opening)), None)


@contextmanager
def reading_with(module: str, path: Path, kind: str) -> Iterator[Any]:
    """The library. Whatever it raises about the file becomes an `InputError`."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: {kind} files need the data extra: pip install 'deffuant-tui[data]'"
        ) from None
    try:
        yield library
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{path}: not a readable {kind} file ({shortened(error, 120)}).") from None
