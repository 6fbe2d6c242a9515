"""Results with chosen values, made without running anything."""

import numpy as np

from engine.measures.observations import Outcome
from engine.results.result import make_result


def made(shares=None, **values):
    outcomes = tuple(
        Outcome(major_groups=count, share=share, groups=())
        for count, share in (shares or {2: 1.0}).items()
    )
    usual = {"method": "mc", "seed": 1, "time": 10.0, "burn_in": 5.0, "realizations": 1}
    usual |= {"until_frozen": False, "g_m": 0.5, "variance": 0.1, "settled": True}
    usual |= {"outcomes": outcomes, "groups": (), "major_groups": None, "density": np.ones(100)}
    if values.get("method") == "me":
        usual |= {"stable": True, "grid": 200}
    return make_result(**usual | values)
