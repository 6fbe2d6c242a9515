"""An app that takes its input one event at a time, and calls for a rescue before it crashes.

Textual hands on a key before the one ahead of it has had its effect. Over a slow link keys arrive
together, and would reach a dialog that is half built, or one that has closed.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from textual import events
from textual.app import App
from textual.message_pump import MessagePump
from textual.widget import Widget
from textual.widgets import OptionList

from tui_deffuant.explorer.link.driver import RemoteDriver

HUNG_UP = "hung up"
_PATIENCE = 1.0  # seconds that input waits for a dialog's search, or its reading of a file
_POLL_SECONDS = 0.01
_PAINT_SECONDS = 0.15


async def _caught_up(pump: MessagePump) -> None:
    """Wait until it has handled the messages that it has now, or has closed."""
    reached = asyncio.Event()
    if pump.call_later(reached.set):
        while not reached.is_set() and (pump.is_running or not pump._mounted_event.is_set()):
            with suppress(TimeoutError):
                await asyncio.wait_for(reached.wait(), _POLL_SECONDS)


class SturdyApp(App[str]):
    ALLOW_SELECT = False  # Textual's selection can crash on a widget that has just gone

    def __init__(self) -> None:
        super().__init__(driver_class=RemoteDriver)
        self.waiting_input: asyncio.Queue[events.Event] = asyncio.Queue()
        self._settled: Sequence[Widget] = []  # the top screen, when the last event was done
        self.crash: BaseException | None = None
        self.before_crash: Callable[[], object] = lambda: None

    def on_ready(self) -> None:
        self.run_worker(self._pass_input_on(), group="input")

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Resize) and isinstance(self._driver, RemoteDriver):
            self._driver.wire.redraw()
        if isinstance(event, events.Key) and event.key == "ctrl+c":
            self.exit()
        elif isinstance(event, events.InputEvent | events.Paste) and not event.is_forwarded:
            self.waiting_input.put_nowait(event)
        else:
            await super().on_event(event)

    def before_key(self) -> None:
        """Called as each key's turn comes."""

    async def before_input(self) -> None:
        """Called once, after the first paint. Keys wait for it."""

    async def _pass_input_on(self) -> None:
        await self.before_input()
        while True:
            await self._pass_on(await self.waiting_input.get())
            if not self.waiting_input.empty():
                await self._catch_up()

    async def _catch_up(self) -> None:
        """Painting after each of many keys would fall behind one that is held down."""
        paint_due = time.monotonic() + _PAINT_SECONDS
        screens = self.screen_stack
        with self.batch_update():
            while not self.waiting_input.empty() and time.monotonic() < paint_due:
                await self._pass_on(self.waiting_input.get_nowait())
                if self.screen_stack != screens:  # the mouse needs it laid out
                    break
        for screen in self.screen_stack:
            screen.refresh(layout=True)  # Textual does not make up for what it left out
        await asyncio.sleep(3 * _POLL_SECONDS)

    async def _pass_on(self, event: events.Event) -> None:
        is_enter = isinstance(event, events.Key) and event.key == "enter"
        if isinstance(event, events.Key):
            self.before_key()
        if is_enter or self.screen_stack[-1:] != self._settled:  # a failed save opens a dialog
            await self._settle(work_too=is_enter)
        self.call_later(super().on_event, event)
        await _caught_up(self)
        if not isinstance(event, events.MouseMove):
            under = self._mouse_down_widget if isinstance(event, events.MouseEvent) else None
            await self._settle(work_too=is_enter, at=under)
        self._settled = self.screen_stack[-1:]
        self.waiting_input.task_done()

    async def _settle(self, work_too: bool, at: Widget | None = None) -> None:
        """Follow an event up to the app, and then whatever that sends after it."""
        deadline = time.monotonic() + _PATIENCE
        calm = 0
        while calm < 2 and self.screen_stack:
            screen = self.screen
            for pump in (at or screen.focused or screen).ancestors_with_self:
                await _caught_up(pump)
            at = None
            calm = calm + 1 if self.screen_stack[-1:] == [screen] else 0
            is_working = any(each.node is screen and not each.is_finished for each in self.workers)
            if work_too and is_working and time.monotonic() < deadline:
                calm = 0
                await asyncio.sleep(_POLL_SECONDS)

    async def run_action(self, action: Any, *arguments: Any, **options: Any) -> bool:
        """Textual crashes on paging a list that has no lines yet, or no room for any."""
        if "page_" in str(action) and not all(
            each.scrollable_content_region for each in self.screen.query(OptionList)
        ):
            return True
        return await super().run_action(action, *arguments, **options)

    def hang_up(self) -> None:
        self.call_later(self.exit, HUNG_UP)

    def fail(self, error: BaseException) -> None:
        """For other threads, to end the app as an error of its own would."""

        def throw() -> None:
            raise error

        self.call_later(throw)

    def action_suspend_process(self) -> None:
        if isinstance(self._driver, RemoteDriver):
            self._driver.suspend()

    def _handle_exception(self, error: Exception) -> None:
        if self.crash is None:
            self.crash = error
            self.before_crash()
        super()._handle_exception(error)

    def _print_error_renderables(self) -> None:
        """Textual's report shows every variable, the user's data too. `crash` has the error."""
