"""Every error and interval of a batch, held to its formula or to the scatter over seeds.

A new key that ends in `_stderr` fails here until it has a line in FORMULAS, JACKKNIVES or
SCATTERS.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine import run
from engine.measures.table import MEASURES, OVER_TIME
from engine.results.result import DIFFERENCES, SCALARS


def measure_highest(agents):
    return agents.opinion.max()


RUNS = 12
SMALL = {"agents": 60, "realizations": RUNS, "seed": 1, "jobs": 1}
PAIRED = SMALL | {"epsilon": [0.12, 0.3], "noise": 0, "paired": True}
SPARSE = {"network": "random:2", "new_graphs": True, "rewiring": 0.2, "boundary": "periodic"}
STAYS = {"agents": 10, "epsilon": 0.3, "noise": 0.3, "time": 600, "sample_every": 1, "burn_in": 50}
STAYS |= {"stays": "mean:0.45,0.55", "jobs": 1}
BATCHES = {
    "sampled": PAIRED | {"noise": 0.01, "time": 40, "agents": 300, "measures": measure_highest},
    "network": PAIRED | SPARSE | {"time": 40, "order_parameter": "circular_order"},
    "frozen": PAIRED | {"until_frozen": True},
    "converged": PAIRED | {"until_converged": True},
    "half converged": PAIRED | {"until_converged": True, "time": 40},
    "stays": SMALL | STAYS,
}


def error_of_mean(values):
    return stats.sem(np.asarray(values, float))


def mean_of(column):
    return lambda runs: error_of_mean(runs[column])


def error_of_switches(runs):
    """They are a sum over the runs, and not a mean."""
    return len(runs) * error_of_mean(runs["departures_low"] + runs["departures_high"])


# For each key: a batch, and the error as a function of a point's rows in the table of runs.
FORMULAS = {
    **{
        key: ("network" if each.needs else "sampled", mean_of(key))
        for key, each in MEASURES.items()
    },
    "major_groups": ("sampled", mean_of("major_groups")),
    "highest": ("sampled", mean_of("highest")),
    "frozen_time": ("frozen", mean_of("frozen_time")),
    "convergence_time": ("converged", mean_of("convergence_time")),
    "converged_share": ("half converged", mean_of("converged")),
    "switches": ("stays", error_of_switches),
}

# For each key whose error comes from leaving out one run at a time: its value, of pooled samples.
JACKKNIVES = {
    "order_parameter_mean": lambda x, agents: x.mean(),
    "susceptibility": lambda x, agents: agents * x.var(),
    "binder_cumulant": lambda x, agents: 1 - np.mean(x**4) / (3 * np.mean(x**2) ** 2),
}

# For each key whose error is only an estimate: a batch that is run with many seeds.
SEEDS = 100
CONVERGING = {"agents": 10, "epsilon": 1, "noise": 0, "until_converged": True, "realizations": 25}
DIRECTED = {"agents": 20, "boundary": "periodic", "initial": "normal:0.3,0.15", "time": 0}
SCATTERS = {
    "circular_mean": DIRECTED | {"realizations": 10},
    "convergence_time_median": CONVERGING,
    "stay_low": STAYS,
    "stay_high": STAYS,
}
# These repeat the errors of the keys above, inside `stay_details`.
REPEATED = {"stderr"}


@cache
def outcome(batch):
    """The results, and the tables of their runs and samples."""
    settings = BATCHES[batch]
    with tempfile.TemporaryDirectory() as folder:
        tables = {"runs": Path(folder, "runs.csv")}
        if batch in ("sampled", "network"):
            tables["series"] = Path(folder, "series.csv")
        results = run(**settings, **tables)
        return results, {name: pd.read_csv(path) for name, path in tables.items()}


def rows_of(result, table):
    return table[table["epsilon"] == result.epsilon].reset_index()


def errors_in(value):
    """The names of all errors in a line of --json, however deep they lie."""
    if isinstance(value, dict):
        yield from (key for key in value if key.endswith("stderr"))
        value = list(value.values())
    if isinstance(value, list):
        for each in value:
            yield from errors_in(each)


def test_every_error_has_a_check():
    keys = {key for key in (*SCALARS, *DIFFERENCES) if key.endswith("_stderr")}
    for batch in BATCHES:
        results, _ = outcome(batch)
        keys |= {key for key in results.to_dataframe() if key.endswith("_stderr")}
        keys |= {key for each in results for key in errors_in(each.as_dict())}
    assert {key.removesuffix("_stderr") for key in keys - REPEATED} == {
        *FORMULAS,
        *JACKKNIVES,
        *SCATTERS,
    }


@pytest.mark.parametrize("key", FORMULAS)
def test_an_error_is_its_formula(key):
    batch, formula = FORMULAS[key]
    results, tables = outcome(batch)
    expected = [formula(rows_of(each, tables["runs"])) for each in results]
    assert np.nanmax(expected) > 0, "the runs must differ, or any formula would do"
    found = results.to_dataframe()[f"{key}_stderr"]
    assert found.tolist() == pytest.approx(expected, rel=1e-9, abs=1e-15, nan_ok=True)


@pytest.mark.parametrize("key", [*(key for key in DIFFERENCES if "stderr" not in key), "highest"])
def test_the_error_of_a_paired_difference_is_that_of_the_differences(key):
    (first, second), tables = outcome(FORMULAS[key][0])
    gaps = rows_of(second, tables["runs"])[key] - rows_of(first, tables["runs"])[key]
    (difference,) = second.differences
    found = (difference.as_dict() | (difference.measures or {}))[f"{key}_stderr"]
    assert found > 0
    assert found == pytest.approx(error_of_mean(gaps), rel=1e-9)


@pytest.mark.parametrize("key", JACKKNIVES)
def test_the_errors_of_fluctuations_are_a_jackknife_over_the_runs(key):
    results, tables = outcome("network")
    for result in results:
        samples = rows_of(result, tables["series"]).query("t >= @result.burn_in")
        x = samples["circular_order"].to_numpy().reshape(RUNS, -1)
        without = [JACKKNIVES[key](np.delete(x, at, axis=0), result.agents) for at in range(RUNS)]
        assert getattr(result, key) == pytest.approx(JACKKNIVES[key](x, result.agents))
        expected = np.sqrt((RUNS - 1) * np.var(without))
        assert getattr(result, f"{key}_stderr") == pytest.approx(expected)


@pytest.mark.parametrize("key", [*OVER_TIME, "circular_order", "highest"])
def test_the_errors_over_time_are_those_of_the_samples(key):
    results, tables = outcome(FORMULAS[key][0])
    for result in results:
        expected = rows_of(result, tables["series"]).groupby("t")[key].sem()
        assert expected.max() > 0
        assert result.series[f"{key}_stderr"] == pytest.approx(expected.to_numpy(), abs=1e-12)


@pytest.mark.parametrize("key", SCATTERS)
def test_an_error_is_the_scatter_over_seeds(key):
    """The scatter of 100 values is itself known to 7%, and the limits are three times that."""
    table = run(**SCATTERS[key] | {"seed": range(SEEDS), "jobs": 1}).to_dataframe()
    assert table[key].notna().all()
    claimed = np.sqrt(np.mean(table[f"{key}_stderr"] ** 2))
    assert 0.8 < claimed / table[key].std() < 1.25


def test_the_details_of_stays_repeat_their_errors():
    (result,), _ = outcome("stays")
    details = result.stay_details
    assert details.low.stderr == result.stay_low_stderr > 0
    assert details.high.stderr == result.stay_high_stderr > 0
    assert details.switches_stderr == result.switches_stderr


def test_the_lower_bound_of_a_stay_has_95_percent_confidence():
    """If stays were that short, so few departures would be seen once in twenty times."""
    (result,) = run(**STAYS | {"time": 90, "seed": 1})
    for stay in (result.stay_details.low, result.stay_details.high):
        expected_departures = stay.time / stay.at_least
        assert stats.poisson.cdf(stay.departures, expected_departures) == pytest.approx(0.05)
