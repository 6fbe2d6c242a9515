"""Textual's terminal driver, drawing through a `Wire` and surviving odd input."""

import codecs
import os
import select
import sys
from collections.abc import Callable
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver

from tui_deffuant.explorer.link.wire import Wire


class RemoteDriver(LinuxDriver):
    """The app must have `model.look` and a `hang_up` that any thread may call."""

    wire: Wire

    def start_application_mode(self) -> None:
        app: Any = self._app
        look = app.model.look
        self._hang_up: Callable[[], None] = app.hang_up
        assert sys.__stdout__ is not None
        # Standard output, because Textual's choice, standard error, may be redirected to a log.
        self.wire = Wire(sys.__stdout__.fileno(), bool(look.colours), look.plain, self._hang_up)
        self._file = self.wire  # type: ignore[assignment]
        super().start_application_mode()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        super().close()
        self.wire.close()

    def run_input_thread(self) -> None:
        """Unlike Textual's, this ends with the terminal, and skips bytes that are not UTF-8."""
        parser, decoder = XTermParser(self._debug), codecs.getincrementaldecoder("utf-8")("ignore")
        while not self.exit_event.is_set():
            text = ""
            if select.select([self.fileno], [], [], 0.05)[0]:
                try:
                    data = os.read(self.fileno, 4096)
                except OSError:
                    data = b""
                if not data:
                    self._hang_up()
                    return
                text = decoder.decode(data)
            for event in (*(parser.feed(text) if text else ()), *parser.tick()):
                if isinstance(event, events.Key | events.MouseDown):
                    self.wire.hurry()
                self.process_message(event)
