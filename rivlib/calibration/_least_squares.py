"""The best roughness without noise, where maximum likelihood is least squares."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize
from scipy.stats import qmc

from rivlib.calibration._likelihood import Array
from rivlib.calibration._objective import Objective

SCAN = 64
ZOOMS = 6
ZOOM_POINTS = 16
NEWTON_STEPS = 20
# Relative changes of roughness used to find, and step back from, a cliff in the misfit.
NUDGES = 0.0005 * np.arange(-7, 8)


def most_runs(size: int) -> int:
    """Return the most runs that `least_squares` makes for `size` roughness values."""
    newton = (NEWTON_STEPS + 1) * (size + 2) if size > 1 else 0
    return SCAN + newton + ZOOMS * ZOOM_POINTS + len(NUDGES)


def least_squares(objective: Objective) -> tuple[Array, float]:
    """Return the best point with sigma = 0, and its log-likelihood.

    A shock moves a cell at a time, so the misfit can be a saw-tooth with its minimum at the
    foot of a cliff. The search therefore scans the whole range and ends with scans of ever
    smaller boxes, which need no derivative. Several roughnesses make narrow valleys that no
    scan would find, so Gauss-Newton steps come in between.
    """
    size = len(objective.lower) - 1

    def best_of(units: Array) -> tuple[Array, float]:
        scores = objective.scores(_quiet(objective, units), range(1), "least squares")
        return units[scores.argmax()], float(scores.max())

    fixed = np.array_equal(objective.lower[:-1], objective.upper[:-1])
    best, score = best_of(np.zeros((1, size)) if fixed else _spread(SCAN, size))
    if not fixed and np.isfinite(score):
        if size > 1:
            best, score = best_of(_gauss_newton(objective, best)[None])
        for zoom in range(ZOOMS):
            offsets = (2 * _spread(ZOOM_POINTS, size) - 1) * (2 / SCAN) / 4**zoom
            trial, trial_score = best_of(np.clip(best + offsets, 0, 1))
            if trial_score > score:
                best, score = trial, trial_score
        return _clear_of_cliffs(objective, _quiet(objective, best[None])[0])
    return _quiet(objective, best[None])[0], score


def _clear_of_cliffs(objective: Objective, point: Array) -> tuple[Array, float]:
    """Return the nearby point whose worst score within 0.1% is best, and its own score.

    A smooth minimum stays where it is. One at the very foot of a cliff moves back, for there
    the mere choice of output times can put the shock in the next cell.
    """
    points = np.clip(np.outer(1 + NUDGES, point), objective.lower, objective.upper)
    points[:, -1] = 0.0
    scores = objective.scores(points, range(1), "least squares")
    worst = sliding_window_view(scores, 5).min(axis=1)
    chosen = 2 + np.lexsort((scores[2:-2], worst))[-1]
    return points[chosen], float(scores[chosen])


def jacobian(objective: Objective, unit: Array, step: float) -> Array:
    """Return the change of each residual with each roughness, on the unit cube."""
    steps = np.where(unit > 0.5, -step, step)
    residuals = _residuals(objective, np.vstack([unit, unit + np.diag(steps)]))
    return np.nan_to_num((residuals[1:] - residuals[0]).T / steps)


def _gauss_newton(objective: Objective, start: Array) -> Array:
    return optimize.least_squares(
        lambda unit: _residuals(objective, unit[None])[0],
        start,
        jac=lambda unit: jacobian(objective, unit, 1e-4),
        bounds=(0, 1),
        max_nfev=NEWTON_STEPS,
    ).x


def _residuals(objective: Objective, units: Array) -> Array:
    return objective.residuals(_quiet(objective, units), np.zeros(len(units), dtype=np.int64))


def _quiet(objective: Objective, units: Array) -> Array:
    """Return the points with these roughnesses and no noise, whatever sigma's bounds."""
    points = objective.point(np.column_stack([units, np.zeros(len(units))]))
    points[:, -1] = 0.0
    return points


def _spread(count: int, size: int) -> Array:
    """Return points that fill the unit cube evenly and reach its faces."""
    points = qmc.Sobol(size, scramble=False).random(count)
    return points / points.max(axis=0)
