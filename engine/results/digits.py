"""How many digits of a number are written."""

import math

_ROUND_OFF = 1e-9


def with_error(value: float, error: float | None, digits: int = 4) -> str:
    """The error has one digit, or two if the first is 1, and the value ends at the same place.

    Without an error to go by, there are `digits` decimals, or more to show a small number.
    """
    if error is None or error <= _ROUND_OFF * max(1.0, abs(value)):
        if abs(value) > 10 * _ROUND_OFF:
            digits = max(digits, 1 - math.floor(math.log10(abs(value))))
        return f"{value:z,.{digits}f}" + ("" if error is None else " ± 0")
    place = -math.floor(math.log10(error / 1.95))
    return " ± ".join(f"{round(each, place):z,.{max(0, place)}f}" for each in (value, error))
