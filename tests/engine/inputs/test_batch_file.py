from pathlib import Path

import pytest

from engine import InputError, run
from tests.support import as_dicts

BATCH = """# ε
epsilon = "0.1:0.3:3"
noise = [0.01, 0.1]
agents = 1e2
burn-in = 2
time = 5
seed = 1
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1253"])
def test_a_file_from_windows_says_what_the_options_say(encoding):
    Path("batch.toml").write_bytes(BATCH.replace("\n", "\r\n").encode(encoding))
    expected = run(epsilon="0.1:0.3:3", noise="0.01,0.1", agents=100, burn_in=2, time=5, seed=2)
    assert as_dicts(run(batch_file="batch.toml", seed=2)) == as_dicts(expected)


def test_data_files_are_found_beside_the_batch_file():
    Path("study").mkdir()
    Path("study/start.csv").write_text("x,party\n1,a\n3,b\n3,a\n")
    Path("study/batch.toml").write_text(
        'initial = "start.csv"\nscale = [1, 3]\nwhere = {party = "a"}\ntime = 0'
    )
    (result,) = run(batch_file="study/batch.toml")
    assert (result.agents, result.mean) == (2, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "time = 1\n\nrealisations = 5",
            "line 3: unknown key realisations. Did you mean realizations",
        ),
        ("[model]\nepsilon = 0.2", r"no \[tables\]"),
        ("epsilon = 0,28", "not valid TOML.*line 1"),
        ("method = \u201cme\u201d", "curly quotes"),
        ("burn_in = 1\nburn-in = 2", "given twice"),
        ("until_frozen = 'no'", "true or false"),
        ("", "no settings"),
    ],
)
def test_mistakes_are_named(content, message):
    Path("batch.toml").write_text(content, "utf-8")
    with pytest.raises(InputError, match=message):
        run(batch_file="batch.toml")
