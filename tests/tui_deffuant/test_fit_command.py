import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import engine
from tui_deffuant.commands.app import app

SETTINGS = {"epsilon": "0.35:0.7", "noise": "0.15:0.6", "grid": 42}
OPTIONS = [f"--{name}={value}" for name, value in SETTINGS.items()]


def fit(*arguments):
    done = CliRunner().invoke(app, ["fit", *OPTIONS, *arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def test_the_command_and_python_give_the_same_record_and_figure():
    rows = (f"{answer},{1 + row % 3}" for row, answer in enumerate("12334444455679" * 20))
    Path("poll.csv").write_text("\n".join(["q,w", *rows]))
    reading = {"target": "poll.csv", "column": "q", "scale": "1:7", "weight": "w", "missing": "9"}
    done = fit(
        *(f"--{name}={value}" for name, value in reading.items()), "--json", "--figure=a.svg"
    )
    record = json.loads(done.stdout)
    assert record == engine.fit(**SETTINGS, **reading, figure="b.svg").as_dict()
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()
    for name in ("epsilon", "noise"):
        low, high = record[f"{name}_interval"]
        assert low <= record[name] <= high
    assert {"deviance", "p_value", "fits"} <= set(record)
    assert [sum(record["observed"]), sum(record["expected"])] == pytest.approx([1, 1])


@pytest.mark.parametrize("held", [[], ["--epsilon=0.4"], ["--epsilon=0.4", "--noise=0.3"]])
def test_plain_output_ends_in_the_verdict_and_gives_a_rejected_model_no_interval(held):
    text = fit("--preset=anes96", "--plain", *held).stdout
    assert text.isascii() and "does not fit" in "".join(text.splitlines()[-2:])
    assert text.count("none: no fit") == 2 - len(held)
    assert "No fit" in text and "95% region" not in text
    assert ("o closest" in text) == (not held)  # ! and ? are the marks of doubt
