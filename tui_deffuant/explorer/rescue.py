"""Saves a session whose terminal went away, and tells the next start about it."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from engine.base.errors import RunError
from engine.base.shared_folders import is_own
from tui_deffuant.words import open_command

if TYPE_CHECKING:
    from engine.live.session import Session

_OPENED = ".opened"
_NOTICE_SECONDS = 7 * 86400


def _rescue_folders() -> tuple[Path, Path]:
    return platformdirs.user_state_path("deffuant-tui"), Path()


def rescue(session: "Session", view: dict[str, Any]) -> Path:
    """Save where the next start will look: the user's state folder, or else the present one."""
    stem = f"deffuant-rescued-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
    for folder in _rescue_folders():
        with suppress(OSError, RunError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            session.save(path := folder / f"{stem}.npz", view)
            return path
    raise RunError("The session could not be saved in any folder.")


def rescue_notice() -> str:
    """How to go on from the newest rescued session, until it has been opened or is a week old."""
    for folder in _rescue_folders():
        with suppress(OSError):
            found = folder.glob("deffuant-rescued-*.npz")
            for path in sorted(each for each in found if is_own(each.lstat(), folder))[-1:]:
                is_recent = time.time() - path.stat().st_mtime < _NOTICE_SECONDS
                if is_recent and not path.with_suffix(_OPENED).exists():
                    return f"An interrupted session was saved. To go on: {open_command(path)}"
    return ""


def mark_opened(path: Path) -> None:
    if path.name.startswith("deffuant-rescued-"):
        with suppress(OSError):
            path.with_suffix(_OPENED).touch(exist_ok=False)  # so never through a link
