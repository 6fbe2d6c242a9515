"""The Runge-Kutta methods that step the master equation. Each needs only two running sums.

A stage takes the latest rate, times the step. `ahead` of that, added to the result so far, is where
the next rate is taken; `weight` of it joins the result, and `error` of it the error's estimate.
The last row is for the rate at the step's end, which also begins the next step.
"""

import numpy as np

from engine.base.arrays import Floats

AHEAD, WEIGHT, ERROR, CHAINED = range(4)  # a chained stage starts from the last, not the result

# Of third order and strong-stability-preserving: steps under 1 cannot make a mass negative.
_POSITIVE = (
    (1 / 2, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 6, -1 / 12, 1.0),
    (1 / 6, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 2, 1 / 4, 0.0),
    (0.0, 0.0, 0.0, 0.0),
)
# Of fourth order. The spare stages make the step as long as can be while it damps every mode in
# an ellipse from 0 to -3, which holds the spectrum. Its half-height is 0.8 here, and 0.55 below.
_SHORT = (
    (0.0743905303944115, 0.002479861167450342, -1.0072124100995088),
    (0.26332233479087697, 0.13026722391404785, 0.18468862327912533),
    (0.5706823128402407, 0.32095559836716614, 1.8942466142047307),
    (0.15919564200067227, -0.13083863831700868, -0.07886014125465025),
    (0.5311558039409733, 0.3369800875184776, -0.9389543820296106),
    (0.3401558673498668, 0.3401558673498668, -1.148309676017132),
    (0.0, 0.0, 1.0944013719170458),
)
_LONG = (
    (0.06961755120626133, 0.04364677495390519, -8.901292122794645),
    (0.03423296679399002, 0.04790996906779985, -2.8257260764081273),
    (0.1553327657671705, 0.05243244582492314, 17.866922036497662),
    (0.02343387245098641, 0.28507525587840027, -0.9562722746628234),
    (0.27370245463188136, -0.057328990656417764, -4.463221443810659),
    (0.10190937947085334, -0.06690424296287846, 0.21177567124770066),
    (0.4344382539799403, 0.2349748526539957, -0.6195403759900497),
    (0.2111641733988055, 0.227127715891163, -0.635371044283309),
    (0.046764250396447056, 0.046217369058789426, -0.010777953285393271),
    (0.04231174889511018, 0.09115996557575885, 0.04041052801522582),
    (0.13029803617918814, 0.04617996146555067, -0.6339477009307622),
    (0.04950892324901019, 0.04950892324901019, -0.1906384012121276),
    (0.0, 0.0, 1.117679157617293),
)
POSITIVE_STEP, REFILLED_STEP, SHORT_STEP, LONG_STEP = 0.98, 1.6, 2.5, 10.0  # the longest of each
LONG_FROM = 2 * SHORT_STEP  # as it has twice the stages

# Fourth-order errors count this much, which keeps them below those of the third-order method.
_CAUTION = 0.35


def _table() -> Floats:
    stages = np.array([*_POSITIVE, *((*row, 0.0) for row in _SHORT + _LONG)])
    stages[len(_POSITIVE) :, ERROR] *= _CAUTION
    return stages


STAGES = _table()
FIRST_SHORT = len(_POSITIVE)
FIRST_LONG = FIRST_SHORT + len(_SHORT)
