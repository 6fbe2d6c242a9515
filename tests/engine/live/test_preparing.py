"""What is compiled ahead, so that the explorer need not stop for it."""

import os
import subprocess
import sys

import pytest

from engine.inputs.gate import make_parameters
from engine.live import background
from engine.live.rehearsal import kind_of
from tests.support import ROOT

PREPARE = """
from engine.live import background
background.prepare_and_note()
print(background.start_preparing())
"""
USE_EVERYTHING = """
from engine.base.errors import InputError
from engine.inputs.gate import make_parameters
from engine.live.frames import Watched, Wishes
from engine.live.session import Session
from engine.model.presets import PRESETS
from engine.solvers.compilations import compilations_heard_by
from tests.engine.live.test_live import advance
from tui_deffuant.explorer.knobs import changed, knobs_in_use
from tui_deffuant.explorer.openings import preset_model
from tui_deffuant.explorer.switches import SWITCHES
from tui_deffuant.explorer.tour import STEPS

usual = make_parameters({"agents": 400, "seed": 1})
models = [preset_model(name, 1) for name in PRESETS]
models += [make_parameters(step.settings) for step in STEPS]
switches = [each.on for each in SWITCHES.values() if each.on]
switched = [changed(usual, changes) for changes in switches]
models += [model for model in switched if not model.rule.is_own]
for knob in knobs_in_use(usual):
    stops = knob.stops or knob.setting.choices
    for stop in (stops[0], stops[-1]) if knob.bend else stops:
        if knob.name != "agents" or stop <= 10**6:
            try:
                models.append(changed(usual, {knob.name: stop}))
            except InputError:
                pass
for model in models:
    with compilations_heard_by(lambda part: print(part, model.describe())):
        session = Session(model, watched=Watched("polarization"))
        advance(session, 60 if model.agents <= 10_000 else 1)
        session.frame(Wishes(numbers=True, network_nodes=50))
print(len(models) > 50)
"""


@pytest.mark.exhaustive
def test_one_process_compiles_all_that_sliders_tour_and_presets_need_and_only_once(tmp_path):
    def printed(program):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", program]
        return subprocess.check_output(command, cwd=ROOT, env=environment, text=True)

    assert printed(PREPARE) == "None\n"
    assert printed(USE_EVERYTHING) == "True\n"


def test_the_process_ends_with_the_explorer_and_leaves_no_claim(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    process = background.start_preparing()
    process.stdin.close()
    assert process.wait() == 0
    assert not list(tmp_path.rglob("explorer-prepared"))


def test_a_slider_makes_a_new_kind_of_model_only_at_zero():
    model = make_parameters({})
    assert kind_of(model) == kind_of(model.replace(epsilon=0.3, noise=0.2, seed=5))
    assert kind_of(model) != kind_of(model.replace(noise=0))
    assert kind_of(model) != kind_of(model.replace(media=0.1))
