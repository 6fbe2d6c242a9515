import hashlib

from engine import Simulation
from engine.model import ties

RELEASED = "ae18b65538ae"  # when round-off still decided ties


def digest():
    system = Simulation(initial="counts:1,2,3", agents=1000, noise=0.01, seed=3)
    system.advance(until=300)
    return hashlib.sha256(system.opinions.tobytes()).hexdigest()[:12]


def test_only_gaps_of_exactly_epsilon_have_changed_a_trajectory(monkeypatch):
    today = digest()
    monkeypatch.setattr(ties, "_ROUND_OFF", 1e-15)
    assert digest() == today
    monkeypatch.setattr(ties, "_ROUND_OFF", 0.0)
    assert digest() == RELEASED != today
