"""Keeps code out of matplotlib's style files. Its older versions give `axes.prop_cycle` to eval."""

import ast
import os
import re
from collections.abc import Iterator
from pathlib import Path

from engine.base.errors import InputError

_BEFORE_COMMENT = re.compile(r'(?:[^"#]|"[^"]*")*+')  # as matplotlib finds it
_OFF = ("f", "n", "no", "off", "false", "0")
_FUNCTIONS = ("cycler", "concat")
_PLAIN_PARTS = (
    *(ast.Expression, ast.Load, ast.Call, ast.keyword, ast.Constant, ast.List, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Mult, ast.UnaryOp, ast.USub, ast.Subscript, ast.Slice),
)


def _is_plain_cycle(value: str) -> bool:
    """Whether it only joins calls of `cycler` on values that are written out."""
    try:
        tree = ast.parse(value.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return all(
        part.id in _FUNCTIONS if isinstance(part, ast.Name) else isinstance(part, _PLAIN_PARTS)
        for part in ast.walk(tree)
    )


def _settings_in(path: Path) -> Iterator[tuple[int, str, str]]:
    """Each line's number, key and value, as matplotlib reads them."""
    with path.open(encoding="utf-8", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            setting = _BEFORE_COMMENT.findall(line)[0]
            key, _, value = (part.strip() for part in setting.partition(":"))
            if value.startswith('"') and value.endswith('"'):
                value = value[1:-1]
            yield number, key, value


def refuse_code_in_style(path: Path) -> None:
    """Call this before matplotlib sees the file."""
    for number, key, value in _settings_in(path):
        if key == "axes.prop_cycle" and not _is_plain_cycle(value):
            raise InputError(
                f"{path}, line {number}: a style may run no code, so axes.prop_cycle must list "
                "its values, as in cycler(color=['red', 'blue'])."
            )


def runs_latex(style: str) -> bool:
    """Whether this names a style file that hands its preamble, and all text, to LaTeX."""
    try:
        path = Path(os.path.expanduser(style))
        settings = list(_settings_in(path)) if path.is_file() else []
    except (OSError, ValueError):
        return False  # reading it as a style says what is wrong
    return any(key == "text.usetex" and value.lower() not in _OFF for _, key, value in settings)


def refuse_code_in_folder() -> None:
    """As it is imported, matplotlib reads the current folder's matplotlibrc, which may have come
    with somebody else's batch file."""
    path = Path("matplotlibrc")
    if path.is_file():
        refuse_code_in_style(path)
