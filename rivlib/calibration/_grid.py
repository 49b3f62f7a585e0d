"""Algorithm 1 of Birgin et al. (2024): a grid, refined around the best roughness."""

import itertools
import math

import numpy as np

from rivlib.calibration._likelihood import Array
from rivlib.calibration._objective import Objective


def most_runs(
    lower: Array, upper: Array, divisions: tuple[int, int], precision: float, members: int
) -> int:
    """Return the most runs that `grid_search` makes."""
    spans = (upper - lower)[:-1]
    noisy = np.count_nonzero(sigmas := _axis(lower[-1], upper[-1], divisions[1]))
    each_pass = (divisions[0] + 1) ** np.count_nonzero(spans) * (
        noisy * members + len(sigmas) - noisy
    )
    passes = 1
    if spans.max() > precision:
        passes = math.ceil(math.log(spans.max() / precision) / math.log(divisions[0] / 2))
    return int(passes * each_pass)


def grid_search(
    objective: Objective, divisions: tuple[int, int], precision: float, members: range
) -> Array:
    """Return the best point of the grids, all scored on the same members.

    Unlike the printed algorithm, this always makes one pass, and keeps each refined range
    inside the first, so that it cannot step to a negative roughness.
    """
    low, high = objective.lower[:-1], objective.upper[:-1]
    sigmas = _axis(objective.lower[-1], objective.upper[-1], divisions[1])
    best, score = objective.lower, -np.inf
    for number in itertools.count(1):
        axes = [_axis(a, b, divisions[0]) for a, b in zip(low, high, strict=True)]
        points = np.array(list(itertools.product(*axes, sigmas)))
        scores = objective.scores(points, members, f"grid {number}")
        if scores.max() > score:
            best, score = points[scores.argmax()], scores.max()
        step = (high - low) / divisions[0]
        low = np.maximum(best[:-1] - step, objective.lower[:-1])
        high = np.minimum(best[:-1] + step, objective.upper[:-1])
        if (high - low).max() <= precision:
            break
    return best


def _axis(low: float, high: float, divisions: int) -> Array:
    return np.linspace(low, high, divisions + 1 if high > low else 1)
