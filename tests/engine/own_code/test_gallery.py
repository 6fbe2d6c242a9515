"""The gallery against values from separately written code, and against its own lines."""

import math
import runpy

import numpy as np
import pytest

from engine import InputError, run
from engine.inputs.gate import make_parameters
from engine.kernels.fingerprint import fingerprint
from engine.own_code.compiling.meet import compiled_meet
from engine.own_code.compiling.seats import compiled_call
from engine.own_code.gallery import GALLERY, template_text
from engine.own_code.loading import as_rule
from tests.engine.own_code.files import written
from tests.support.reference_variants import simulate
from tui_deffuant.commands.template import template

# The time, and the variance over its second half with its standard error.
VARIANCES = {
    "ambiguous-messages": (400, 0.0534, 0.0004),
    "attraction-repulsion": (1000, 0.1127, 0.0002),
    "two-issues": (400, 0.00944, 0.00004),
    "groups-of-three": (400, 0.00527, 0.00004),
    "smooth-listening": (200, 0.0171, 0.0002),
}


def assert_agrees(value, error, reference, reference_error):
    assert error < 2.5 * reference_error
    assert value == pytest.approx(reference, abs=3.5 * math.hypot(error, reference_error))


# Each takes a second or two to compile, so most wait for the exhaustive tests.
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=() if n == "attraction-repulsion" else pytest.mark.exhaustive)
        for n in VARIANCES
    ],
)
def test_the_suggested_settings_give_the_reference_variance(name):
    time, *reference = VARIANCES[name]
    settings = {"time": time, "burn_in": time / 2, "sample_every": 10, "realizations": 12}
    (result,) = run(rule=name, seed=1, **settings, **GALLERY[name].settings)
    assert_agrees(result.variance, result.variance_stderr, *reference)


@pytest.mark.parametrize(
    ("time", "cutoff", "reference"),
    [
        pytest.param(1200, 0.15, (0.966, 0.007), marks=pytest.mark.exhaustive),
        (200, 0.1, (0.03, 0.01)),
    ],
)
@pytest.mark.exhaustive
def test_both_sides_of_the_dispute_on_relative_agreement(time, cutoff, reference):
    settings = GALLERY["relative-agreement"].settings | {"set": {"cutoff": cutoff}, "time": time}
    (result,) = run(rule="relative-agreement", realizations=400, seed=1, **settings)
    assert_agrees(result.measures["extremism"], result.measures["extremism_stderr"], *reference)


def last_variance(agents):
    return agents.opinion.var()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "realizations", "references"),
    [
        ("edge-trust", 800, {"last_variance": (0.0768, 0.0002), "mean_bound": (0.2548, 0.0004)}),
        ("committees", 800, {"last_variance": (0.0573, 0.0002)}),
        ("followers", 300, {"last_variance": (0.060, 0.001), "edge_gap": (0.036, 0.001)}),
    ],
)
def test_a_model_with_its_own_steps_ends_at_the_reference_values(name, realizations, references):
    (result,) = run(rule=name, measures=last_variance, realizations=realizations, seed=1)
    for key, reference in references.items():
        assert_agrees(result.measures[key], result.measures[f"{key}_stderr"], *reference)


@pytest.mark.exhaustive
def test_the_brownian_cluster_has_the_reference_width():
    (result,) = run(rule="brownian", realizations=40, seed=1)
    assert_agrees(result.circular_variance, result.circular_variance_stderr, 0.191, 0.002)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["fading", "repulsion", "stubborn"])
def test_the_pair_rules_do_what_their_lines_say(name):
    shared = {"agents": 8, "time": 4, "noise": 0.1, "epsilon": 0.4}
    meet = runpy.run_path(str(GALLERY[name].path))["meet"]
    slow = [simulate(seed, **shared, rule=meet).var() for seed in range(600)]
    (fast,) = run(**shared, rule=name, burn_in=4, realizations=3000, seed=1)
    assert fast.variance == pytest.approx(np.mean(slow), abs=4.5 * np.std(slow) / np.sqrt(600))


@pytest.mark.parametrize("name", GALLERY)
def test_each_fits_a_screen_and_is_the_same_rule_once_printed(name, capfd):
    template(name)
    text, entry = capfd.readouterr().out, GALLERY[name]
    assert len(text.splitlines()) <= 48 and "Try" in text and entry.title.endswith(".")
    by_name, by_file = (
        make_parameters({"rule": r} | entry.settings) for r in (name, written(text))
    )
    assert (entry.settings or by_name.rule.settings) and by_name.rule == by_file.rule


@pytest.mark.exhaustive
def test_the_plain_template_runs():
    (result,) = run(rule=written(template_text()), agents=100, time=10, set="attention=0", noise=0)
    assert result.measures["shift"] == 0


@pytest.mark.parametrize("name", GALLERY)
def test_the_machine_code_of_each_can_be_kept_on_disk(name):
    rule = as_rule(name)
    assert fingerprint(
        compiled_call(rule, rule.form) if rule.is_model_file else compiled_meet(rule)
    )


def test_a_name_that_is_nearly_right_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean two-issues"):
        template_text("two_issues")
