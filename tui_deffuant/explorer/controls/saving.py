"""Actions that take something out of the explorer: a file, or a command."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property

from engine.base.errors import RunError
from tui_deffuant import words
from tui_deffuant.explorer import dialogs, keeping
from tui_deffuant.explorer.controls.core import Core
from tui_deffuant.explorer.plain_words import without_flags


class Saving(Core):
    @cached_property
    def _saver(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(1, "saver")

    @cached_property
    def unreported_saves(self) -> list[Future[str]]:
        return []

    def action_command(self) -> None:
        model, survey = self.model, self.surveyor.survey
        if self.surveyor.objection:
            self.say(
                without_flags(f"There is no sweep to copy. {self.surveyor.objection}"), problem=True
            )
            return
        if model.view == "results" and model.saved:
            command = words.open_command(model.saved.path, "--measure", model.saved.measure)
            note = "It prints this result, and can draw it for a paper."
        elif survey:
            command = words.sweep_command(model.parameters, survey)
            note = "It runs the sweep on screen"
            is_coarse = survey.method == "me" and not survey.parameters.grid
            note += ", on the equation's full grid." if is_coarse else "."
        else:
            time = max(1000.0, round(model.frame.time) if model.frame else 0.0)
            command = words.run_command(model.parameters, min(time, 1e9))
            note = "It runs these settings from t = 0."
        self.copy_to_clipboard(command)
        self.push_screen(dialogs.Command(command, note))

    def action_keep(self, kind: str) -> None:
        survey = self.surveyor.survey
        if self.model.frame is None:
            self.say("There is nothing to save yet.", problem=True)
        elif kind == "state":
            self._keep(kind, keeping.state_writer(self.pacer, self.model))
        elif kind == "screen":
            self._keep(kind, keeping.text_writer(self.export_screenshot()))
        elif self.model.is_live:
            self._keep(kind, keeping.history_writer(self.model))
        elif self.model.view == "results":
            self.say("This result is in its file already.")
        elif survey and survey.results:
            self._keep(kind, keeping.survey_writer(self.model.parameters, survey))
        else:
            reason = self.surveyor.objection or "Its first point is not done."
            self.say(f"There is no survey to export. {without_flags(reason)}", problem=True)

    def _keep(self, kind: str, write: keeping.Writer) -> None:
        # Not in the worker, which quitting cancels.
        self.unreported_saves.append(saving := self._saver.submit(keeping.keep, kind, write))
        self.run_worker(self._report_save(saving, kind, write))

    async def _report_save(self, saving: Future[str], kind: str, write: keeping.Writer) -> None:
        try:
            self.say(await asyncio.shield(asyncio.wrap_future(saving)))
        except RunError as error:
            prompt = dialogs.Prompt(
                "Not saved",
                f"{error} Try another place.",
                "",
                lambda text: keeping.keep(kind, write, text),
                self.model.drafts,
            )
            self.push_screen(prompt, lambda notice: self.say(notice) if notice else None)
        self.unreported_saves.remove(saving)
