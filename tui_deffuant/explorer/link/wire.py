"""Sends the newest screen when the byte budget allows, and so drops frames and queues none.

sshd buffers megabytes without pushing back, so the only way to keep a slow link responsive is
never to send more than it carries.
"""

import os
import re
import select
import shutil
import threading
import time
from collections.abc import Callable

from tui_deffuant.explorer.link.shadow import Shadow
from tui_deffuant.terminal import in_background

# Bytes a second for a screen of 120 x 40. Larger screens get more, up to most of 1 Mbit/s.
_COLOUR_BUDGET, _PLAIN_BUDGET, _LARGEST_BUDGET = 54_000, 9_000, 90_000
_REFERENCE_AREA = 120 * 40
_FRAME_GAP = 0.03
_HURRY_WINDOW = (0.1, 0.35)  # seconds after a key; before it, the answer is not drawn yet
_HURRY_CREDIT = 0.7  # seconds of budget that the answer to a key may borrow
_STARTS_WITH_MOVE = re.compile(r"\x1b\[[\d;]*H")
_SYNC_START, _SYNC_END = "\x1b[?2026h", "\x1b[?2026l"
_ENTER_SCREEN, _LEAVE_SCREEN = "\x1b[?1049h", "\x1b[?1049l"
_PATIENCE = 5.0  # seconds for a stalled terminal to take the last codes


class Wire:
    """A file for Textual to write to. Writing never waits for the terminal."""

    def __init__(
        self, descriptor: int, coloured: bool, plain: bool, lost: Callable[[], None]
    ) -> None:
        self._descriptor, self._plain, self._lost = descriptor, plain, lost
        self._shadow = Shadow(coloured, plain)
        self._controls: list[str] = []
        self._changed = threading.Condition()
        self._synchronized = self._closed = self._sending = False
        self._on_screen = self._released = False
        self._paid_until = self._hurry_from = self._hurry_until = self._sent_at = 0.0
        self._sender = threading.Thread(target=self._send_forever, name="wire", daemon=True)
        self._sender.start()

    def write(self, text: str) -> None:
        with self._changed:
            if text in (_SYNC_START, _SYNC_END):
                self._synchronized = True
            elif _STARTS_WITH_MOVE.match(text):
                self._shadow.paint(text)
            elif text == _ENTER_SCREEN:
                self._on_screen = True
                self._released = False
                self._controls.append(f"\x1b[0m{text}")
                self.redraw()
            elif not self._released:
                self._on_screen &= text != _LEAVE_SCREEN
                self._controls.append(text)
            self._changed.notify_all()

    def flush(self) -> None:
        """The sender needs no prompting."""

    def hurry(self) -> None:
        with self._changed:
            now = time.monotonic()
            if now > self._hurry_until:
                self._hurry_from = now + _HURRY_WINDOW[0]
            self._hurry_until = now + _HURRY_WINDOW[1]
            self._changed.notify_all()

    def redraw(self) -> None:
        with self._changed:
            self._shadow.forget_sent()
        self.hurry()

    def release(self) -> None:
        """Send what is due, and then nothing until the screen is entered again."""
        with self._changed:
            self._released = True
            self._changed.wait_for(lambda: not (self._controls or self._sending), _PATIENCE)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._sender.join(timeout=_PATIENCE)

    def _frame_delay(self) -> float | None:
        if not (self._on_screen and self._shadow.has_changes):
            return None
        if in_background(self._descriptor):  # continued by `bg`, and the driver is yet to hear
            return _FRAME_GAP
        now = time.monotonic()
        due = self._paid_until
        if now < self._hurry_until:
            due = min(due, max(due - _HURRY_CREDIT, self._hurry_from))
        return max(0.0, due - now, self._sent_at + _FRAME_GAP - now)

    def _take_frame(self) -> str:
        width, height = shutil.get_terminal_size()  # as Textual does
        frame = self._shadow.take_changes(width, height)
        if frame and self._synchronized:
            frame = _SYNC_START + frame + _SYNC_END
        budget = _PLAIN_BUDGET if self._plain else _COLOUR_BUDGET
        budget = min(
            _LARGEST_BUDGET, budget * max(_REFERENCE_AREA, width * height) // _REFERENCE_AREA
        )
        self._sent_at = time.monotonic()
        self._paid_until = (
            max(self._paid_until, self._sent_at) + len(frame.encode(errors="replace")) / budget
        )
        return frame

    def _next_output(self) -> str | None:
        with self._changed:
            self._sending = False
            self._changed.notify_all()
            while not (self._controls or self._closed) and (delay := self._frame_delay()) != 0:
                self._changed.wait(delay)
            self._sending = True
            if self._controls:
                text = "".join(self._controls)
                self._controls = []
                return text
            return None if self._closed else self._take_frame()

    def _send_forever(self) -> None:
        try:
            while (text := self._next_output()) is not None:
                data = text.encode("ascii" if self._plain else "utf-8", "replace")
                while data:
                    select.select([], [self._descriptor], [])
                    data = data[os.write(self._descriptor, data) :]
        except OSError:
            self._lost()
