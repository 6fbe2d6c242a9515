import pickle
from pathlib import Path

import numpy as np
import pytest

from engine import Simulation
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.kernels.aliases import fill_aliases
from engine.results.provenance import pack_parameters, unpack_settings
from engine.solvers.agents.setup import setup_of
from tui_deffuant.words import run_command

WEIGHTS = np.array([[0, 1, 6, 0], [1, 0, 2, 0], [6, 2, 0, 0.5], [0, 0, 0.5, 0]])


@pytest.fixture
def settings():
    Path("net.csv").write_text("from,to,w\na,b,1\nc,a,4\nb,c,2\nc,é,0.5\na,c,2\n")
    return {"network": "net.csv", "edge_weight": "w", "seed": 1}


def test_alias_tables_hold_each_weight():
    random = np.random.default_rng(1)
    offsets = np.cumsum([0, *random.integers(0, 40, 50)]).astype(np.uint32)
    weights = random.lognormal(0, 4, offsets[-1])
    table = np.empty(len(weights), np.uint64)
    fill_aliases(weights.copy(), offsets, np.empty(len(table), np.uint32), table)
    stay = (table % 2**32) / 2**32
    mass = stay + np.bincount((table >> 32).astype(int), 1 - stay, len(table))
    for own, found in zip(
        np.split(weights, offsets[1:-1]), np.split(mass, offsets[1:-1]), strict=True
    ):
        assert found == pytest.approx(own * len(own) / (own.sum() or 1), abs=40 * 2.0**-32)


@pytest.mark.parametrize("pairing", ["edge", "node"])
def test_meetings_go_by_weight(settings, pairing):
    """With a tiny mu, opinions follow the mean drift, which is linear in the rates of meeting."""
    start, mu, time = np.array([0.05, 0.95, 0.4, 0.9]), 1e-9, 250_000
    run = Simulation(**settings, pairing=pairing, initial=start, epsilon=1, noise=0, mu=mu)
    run.advance(until=time)
    by_node = WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True) / 4
    chance = 2 * WEIGHTS / WEIGHTS.sum() if pairing == "edge" else by_node + by_node.T
    gaps = start - start[:, None]
    pulls = chance * gaps
    errors = np.sqrt((pulls * gaps).sum(axis=1) / (4 * time))
    drift = (run.opinions - start) / (mu * 4 * time)
    assert np.all(abs(drift - pulls.sum(axis=1)) < 5 * errors)


def test_weights_line_up_with_neighbours(settings):
    parameters = make_parameters(settings | {"pairing": "node"})
    assert parameters.network.neighbour_weights.tolist() == WEIGHTS[WEIGHTS > 0].tolist()
    assert setup_of(parameters).links.tolist() == WEIGHTS.nonzero()[1].tolist()


def test_weights_names_and_options_are_kept(settings):
    parameters = make_parameters(settings)
    saved = make_parameters(unpack_settings(*pack_parameters(parameters)))
    for copy in (saved, pickle.loads(pickle.dumps(parameters))):
        assert copy == parameters
        assert list(copy.network.names) == ["a", "b", "c", "é"]
        assert "--edge-weight w" in run_command(copy, 1)
    plain = make_batch(settings | {"edge_weight": None})
    assert make_batch(settings).identity() != plain.identity()
