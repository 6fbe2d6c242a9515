import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from engine import InputError, load, run
from engine.model.batch_settings import RUN
from engine.model.settings import MODEL
from tests.support import as_dicts

SMALL = {"agents": 100, "time": 20, "grid": 100, "method": "both"}


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
@pytest.mark.parametrize(
    "settings",
    [
        {"seed": 2**64 - 1},
        {"epsilon": [0.1, 0.3], "hysteresis": True, "realizations": 3},
        {"noise": 0, "until_frozen": True, "realizations": 5},
    ],
)
def test_results_come_back_whole(name, settings):
    assert as_dicts(run(**SMALL | settings, out=name)) == as_dicts(load(path=name))


def test_plain_numpy_and_pandas_read_them():
    results = run(**SMALL, out="out.npz")
    with np.load("out.npz") as saved:
        assert saved["history"].shape == (2, len(saved["t"]), len(saved["x"]))
        assert saved["g_m"].tolist() == [each.g_m for each in results]
        assert json.loads(str(saved["meta"]))["format"] == 4
    run(**SMALL, epsilon=[0.1, 0.2], out="out.csv")
    table = pd.read_csv("out.csv")
    assert table["method"].tolist() == ["mc", "me"] * 2
    assert table["g_m"].dtype == float


def test_a_result_is_made_again_from_its_own_record():
    Path("start.csv").write_text("answer\n1\n2\n2\n5\n")
    data = {"initial": "start.csv", "scale": "1:5", "network": nx.cycle_graph(100)}
    first = run(**SMALL, **data, epsilon="0.1:0.3:3", realizations=4, out="out.npz")
    Path("start.csv").unlink()
    assert as_dicts(run(batch_file="out.npz")) == as_dicts(first)


def test_a_row_of_a_csv_is_made_again_from_its_columns():
    first = run(**SMALL, mu=[0.2, 0.3], realizations=4, noise_from="beta:2,3", out="out.csv")
    row = pd.read_csv("out.csv").to_dict("records")[2]
    settings = {name: row[name] for name in [*MODEL, *RUN] if pd.notna(row.get(name))}
    assert as_dicts(run(**settings)) == as_dicts(first[2:3])


def test_a_file_name_is_no_formula_in_a_spreadsheet():
    Path("=1+1.txt").write_text("0.1\n0.9\n")
    run(initial="=1+1.txt", time=1, out="out.csv")
    assert pd.read_csv("out.csv")["initial"][0] == "'=1+1.txt"
    assert load(path="out.csv")[0].initial == "=1+1.txt"


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_truncation_is_named(name):
    run(**SMALL, out=name)
    whole = Path(name).read_bytes()
    for length in (len(whole) // 3, len(whole) - 30, whole.rindex(b"\n", 0, -1) + 1):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            load(path=name)


def test_foreign_and_newer_files_are_named():
    np.savez("foreign.npz", a=[1])
    np.savez("newer.npz", meta=json.dumps({"program": "deffuant-tui", "format": 5}))
    Path("text.npz").write_text("hello")
    Path("foreign.csv").write_text("a,b\n1,2\n")
    for name in ("foreign.npz", "text.npz", "foreign.csv"):
        with pytest.raises(InputError, match="that deffuant-tui wrote"):
            load(path=name)
    with pytest.raises(InputError, match="newer format 5"):
        load(path="newer.npz")


def test_a_changed_cell_is_named():
    run(**SMALL, out="out.csv")
    Path("out.csv").write_text(Path("out.csv").read_text().replace("me,0.2,", "me,nan,"))
    with pytest.raises(InputError, match="line 3: the column epsilon"):
        load(path="out.csv")
