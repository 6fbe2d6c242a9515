"""Textual's terminal driver, drawing through a `Wire`, and surviving odd input and job control."""

import asyncio
import codecs
import os
import select
import signal
import sys
import termios
from contextlib import suppress
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver

from tui_deffuant.explorer.link.wire import Wire
from tui_deffuant.terminal import in_background

_POLL_SECONDS = 0.05
# PuTTY's keypad sends a VT100's codes. The second is also F4, for which we have no other use.
_PUTTY_KEYPAD = {"\x1bOl": "+", "\x1bOS": "-"}


class RemoteDriver(LinuxDriver):
    """The app must have `model.look` and a `hang_up` that any thread may call."""

    def __init__(self, app: Any, **options: Any) -> None:
        self._may_stop = signal.getsignal(signal.SIGTSTP) != signal.SIG_IGN
        super().__init__(app, **options)
        look = app.model.look
        self._hang_up = app.hang_up
        assert sys.__stdout__ is not None
        # Standard output, because Textual's choice, standard error, may be redirected to a log.
        self.wire = Wire(sys.__stdout__.fileno(), bool(look.colours), look.plain, self._hang_up)
        self._own_modes: list[Any] | None = None  # the terminal's, while we hold it
        self._holds_terminal = False
        self._comeback: asyncio.TimerHandle | None = None
        # Textual's handlers would act in the middle of whatever the loop is doing.
        self._loop.add_signal_handler(signal.SIGTSTP, self.suspend, os.getpid())
        self._loop.add_signal_handler(signal.SIGCONT, self._come_back)

    def write(self, data: str) -> None:
        self.wire.write(data)

    def _modes(self) -> list[Any] | None:
        with suppress(termios.error):
            return termios.tcgetattr(self.fileno)
        return None

    def start_application_mode(self) -> None:
        if self._modes() is None:
            self._hang_up()
        elif in_background(self.fileno):
            # No signal need come when a running job is brought to the foreground.
            self._come_back()
        else:
            super().start_application_mode()  # type: ignore[no-untyped-call]
            super().close()  # ends Textual's writing thread, whose job the wire does
            self._holds_terminal = True
            self._own_modes = self._modes()

    def disable_input(self) -> None:
        if self._holds_terminal:
            # After an outside stop this can be the background, where it would stop us again.
            before = signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            super().disable_input()
            signal.signal(signal.SIGTTOU, before)

    def stop_application_mode(self) -> None:
        if self._comeback:
            self._comeback.cancel()
        if not self._holds_terminal:
            return
        if in_background(self.fileno) and self._modes() != self._own_modes:
            self.attrs_before = None  # the shell has set its own
        before = signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        super().stop_application_mode()
        signal.signal(signal.SIGTTOU, before)
        self._holds_terminal = False
        self.wire.release()

    def suspend(self, target: int = 0) -> None:
        """Hand the terminal back and stop: the whole job, as Ctrl-Z does, or one process."""
        if not self._may_stop:
            return
        self.stop_application_mode()
        handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        # Unlike SIGSTOP, this does nothing where no shell could continue us.
        os.kill(target, signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, handler)
        self._come_back()

    def _come_back(self) -> None:
        """Start afresh, since a stop that we could not see leaves the terminal in any state."""
        self.stop_application_mode()
        self._must_signal_resume = True
        self._comeback = self._loop.call_later(_POLL_SECONDS, self.start_application_mode)

    def close(self) -> None:
        for number in (signal.SIGTSTP, signal.SIGCONT):
            self._loop.remove_signal_handler(number)
        if self._comeback:
            self._comeback.cancel()
        self.wire.close()

    def run_input_thread(self) -> None:
        """Unlike Textual's, this ends with the terminal, and skips bytes that are not UTF-8."""
        parser = XTermParser(self._debug)
        decoder = codecs.getincrementaldecoder("utf-8")("ignore")
        while not self.exit_event.is_set():
            text = ""
            if select.select([self.fileno], [], [], _POLL_SECONDS)[0]:
                if in_background(self.fileno):  # the keys are the shell's
                    self.exit_event.wait(_POLL_SECONDS)
                    continue
                try:
                    data = os.read(self.fileno, 4096)
                except OSError:
                    data = b""
                if not data:
                    self._hang_up()
                    return
                text = decoder.decode(data)
                for sequence, character in _PUTTY_KEYPAD.items():
                    text = text.replace(sequence, character)
            for event in (*(parser.feed(text) if text else ()), *parser.tick()):
                if isinstance(event, events.Key | events.MouseDown):
                    self.wire.hurry()
                self.process_message(event)
