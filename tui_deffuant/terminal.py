"""What the terminal can show, and safe ways to write to it and to leave it."""

import codecs
import io
import locale
import os
import signal
import sys
import unicodedata
from contextlib import suppress
from functools import cache
from types import FrameType
from typing import NoReturn

_STAND_INS = dict(
    zip("≤≥εμλ×·–—…≈±←→↑↓◂▸●○◆■•▲▼█░▒▓▔▁▏▎▊▕", "<>eulx.--.~~<>^v<>OoX#*^v#:+%-_||||", strict=True)
)
_farewell = ""
_status_shown = False


@cache
def ascii_letter(letter: str) -> str:
    """One ASCII character in place of one cell, and none for a mark that joins another."""
    if letter.isascii():
        return letter
    if letter in _STAND_INS:
        return _STAND_INS[letter]
    if unicodedata.category(letter).startswith("M"):
        return ""
    name = unicodedata.name(letter, "")
    if name.startswith("BOX DRAWINGS"):
        if " AND " in name and "LEFT AND" not in name:
            return "+"
        return "|" if "VERTICAL" in name else "=" if "HEAVY" in name else "-"
    base = unicodedata.normalize("NFKD", letter)[0]
    return base if base.isascii() else "#" if "BLOCK" in name else "?"


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(ascii_letter, error.object[error.start : error.end])), error.end


def speaks_utf8() -> bool:
    # In the C locale Python sets LC_CTYPE to C.UTF-8 by itself, which says nothing of the terminal.
    said = os.environ.get("LC_ALL") or os.environ.get("LANG", "")
    coerced = sys.flags.utf8_mode and os.environ.get("LC_CTYPE", "").startswith("C.")
    if coerced and "utf" not in said.lower():
        return False
    return locale.getencoding().lower().replace("-", "") == "utf8"


def width_of(descriptor: int) -> int:
    """0 if that is no terminal, or one that does not know."""
    try:
        return os.get_terminal_size(descriptor).columns
    except OSError:
        return 0


def in_background(descriptor: int) -> bool:
    """Whether a shell has given this terminal to another job, or taken it back."""
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False


def prepare_streams() -> None:
    """Make any text printable, in any locale and at the terminal's true size."""
    if width_of(1):
        # Libraries prefer these to the terminal's own word, but they do not follow a resize.
        os.environ.pop("COLUMNS", None)
        os.environ.pop("LINES", None)
    codecs.register_error("transliterate", _transliterate)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding="utf-8" if speaks_utf8() else "ascii", errors="transliterate"
            )


def printable(text: str) -> str:
    """Users' text may hold escape codes; show them and do not obey them."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def show_status(line: str) -> None:
    """Replace the line under the cursor, on standard error, unless that line is the shell's.

    No mode of the terminal changes, so there is nothing to undo if the process is stopped.
    """
    global _status_shown
    visible = not in_background(2)
    if visible and (line or _status_shown):
        with suppress(OSError):
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
    _status_shown = visible and bool(line)


def tell(message: str) -> None:
    """A line on standard error, which may be gone."""
    show_status("")
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def emit(text: str) -> bool:
    """Data on standard output. False once its reader has left, as `head` does."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return False
    return True


def leave(status: int) -> NoReturn:
    """Exit without waiting for threads, which may be deep in the compiler."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    os._exit(status)


def set_farewell(message: str) -> None:
    """What to say if a signal ends the process."""
    global _farewell
    _farewell = message


def _stop(number: int, _: FrameType | None) -> None:
    new_line = "\n" if os.isatty(2) and os.environ.get("TERM") != "dumb" else ""
    with suppress(OSError):
        os.write(2, f"{new_line}Stopped. {printable(_farewell)}\n".encode(errors="replace"))
    os._exit(128 + number)


def exit_on_signals() -> None:
    """Journals are always fit to resume, so a signal needs no clean-up."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _stop)
