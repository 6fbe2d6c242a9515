from hypothesis import given
from hypothesis import strategies as st

from engine import Simulation
from engine.model.rules.deffuant import meet

OPINIONS = st.floats(0, 1)


@given(OPINIONS, OPINIONS, st.floats(1e-3, 1), st.floats(1e-3, 0.5))
def test_what_runs_is_the_rule_bit_for_bit(first, second, epsilon, mu):
    pair = Simulation(initial=[first, second], epsilon=epsilon, mu=mu, noise=0)
    reach = pair._solver.parameters.effective_epsilon
    for step in range(1, 5):
        first, second = meet(first, second, reach, mu), meet(second, first, reach, mu)
        pair.advance(until=step / 2)
        assert pair.opinions.tolist() == [first, second]
