"""Sums taken strictly in order, so that no bit depends on how the work was cut."""

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import lean_kernel
from engine.measures.layout import EXTRAS


@lean_kernel
def add_samples(
    rows: Floats, first: int, averaged: tuple[int, int], totals: Floats, periods: Floats
) -> None:
    """Add those samples whose numbers lie in the range `averaged` to their run's total.

    `rows` is by run and then by sample, from number `first` on. The range is also cut into equal
    periods, and each of those gets the sum of its samples' extras.
    """
    start, stop = averaged
    for run in range(len(rows)):
        total = totals[run]
        for offset in range(max(0, start - first), rows.shape[1]):
            row = rows[run, offset]
            for column in range(len(total)):
                total[column] += row[column]
            period = (first + offset - start) * len(periods) // (stop - start)
            for column in range(-EXTRAS, 0):
                periods[period, column] += row[column]


@lean_kernel
def add_to_history(rows: Floats, first: int, stride: int, history: Floats) -> None:
    """Add the density of sample number k × `stride` to row k of the history, run after run."""
    for run in range(len(rows)):
        for offset in range(-first % stride, rows.shape[1], stride):
            moment = (first + offset) // stride
            for box in range(history.shape[1]):
                history[moment, box] += rows[run, offset, box]


@lean_kernel
def add_realizations(
    rows: Floats, values: Floats, earlier: int, density: Floats, moments: Floats
) -> None:
    """Add each run's density to the sum, and its values to the `moments` of `earlier` runs.

    `values` has a column for each run. The n-th value x enters by Welford's update,

        meanₙ = meanₙ₋₁ + (x − meanₙ₋₁) / n,
        squaresₙ = squaresₙ₋₁ + (x − meanₙ₋₁) (x − meanₙ),

    where `squares` is the sum of the squared deviations from the mean.
    """
    means = moments[0]
    squares = moments[1]
    for run in range(len(rows)):
        for box in range(len(density)):
            density[box] += rows[run, box]
        count = earlier + run + 1
        for quantity in range(len(values)):
            value = values[quantity, run]
            change = value - means[quantity]
            means[quantity] += change / count
            squares[quantity] += change * (value - means[quantity])


def standard_errors(deviations: Floats, count: int) -> Floats:
    """Of means: √(Σ (x − ⟨x⟩)² / (n (n − 1))), from those sums. NaN for one run."""
    if count == 1:
        return np.full_like(deviations, np.nan)
    return np.sqrt(deviations / (count - 1) / count)
