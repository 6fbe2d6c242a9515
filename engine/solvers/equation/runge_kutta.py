"""The coefficients of the three Runge-Kutta methods that step the master equation.

Each has a row for each stage i, and needs only two running sums. With the step h, the masses p at
its start, and the rate of change f, they are

    k[0] = f(p)
    k[i + 1] = f(p + h Σ_{j < i} weight[j] k[j] + h ahead[i] k[i])
    error of the step ≈ h Σ error[i] k[i]

A chained stage starts from the place of k[i] instead of the sum. The last rate is taken at the end
of the step, so it also begins the next one. tests/engine/solvers/test_equation_methods.py checks
the conditions that are named below.
"""

import numpy as np

from engine.base.arrays import Floats

AHEAD, WEIGHT, ERROR, CHAINED = range(4)

# The four-stage, third-order, strong-stability-preserving method of Kraaijevanger, "Contractivity
# of Runge-Kutta methods", BIT 31 (1991), known as SSPRK(4,3). It averages Euler steps of length
# h/2. A cell loses at most twice its mass per MCS, so h ≤ 1 cannot make a mass negative. The error
# is the difference from the second-order method that has the weight 1/4 at each stage.
_POSITIVE = (
    (1 / 2, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 6, -1 / 12, 1.0),
    (1 / 6, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 2, 1 / 4, 0.0),
    (0.0, 0.0, 0.0, 0.0),
)

# _SHORT and _LONG come from no publication. They are numerical solutions, and not the only ones,
# of these conditions on the Butcher matrix A, its row sums c and the weights b:
#
# 1. Fourth order: b·1 = 1, b·c = 1/2, b·c² = 1/3, b·Ac = 1/6, b·c³ = 1/4, b·(c Ac) = 1/8,
#    b·Ac² = 1/12 and b·AAc = 1/24.
# 2. Stability: |R(hλ)| < 1 on the ellipse λ = 1.5 (cos θ - 1) + i H sin θ, which holds the
#    equation's growth rates. R(z) = 1 + z b·(I - zA)⁻¹1 is the factor by which a step multiplies a
#    mode. The coefficients that the order leaves free serve to make h long: up to 2.53 for the 6
#    stages of _SHORT at H = 0.8, and up to 10.02 for the 12 of _LONG at H = 0.55.
# 3. The error's coefficients give 0 in place of b in the first four conditions of 1, so they are
#    the difference from a method of third order.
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

# The longest steps, in MCS.
POSITIVE_STEP = 0.98
REFILLED_STEP = 1.6  # of _POSITIVE, where noise refills every cell
SHORT_STEP = 2.5
LONG_STEP = 10.0
LONG_FROM = 2 * SHORT_STEP  # _LONG pays from here on, as it has twice the stages

# Fourth-order errors count this much, which keeps them below those of the third-order method.
_CAUTION = 0.35


def _table() -> Floats:
    stages = np.array([*_POSITIVE, *((*row, 0.0) for row in _SHORT + _LONG)])
    stages[len(_POSITIVE) :, ERROR] *= _CAUTION
    return stages


STAGES = _table()
FIRST_SHORT = len(_POSITIVE)
FIRST_LONG = FIRST_SHORT + len(_SHORT)
