"""The public entry points: tie a model to observations, search, and report doubts."""

import warnings
from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rivlib import _checks
from rivlib._progress import progress
from rivlib._warnings import RivlibWarning
from rivlib.calibration import _fast, _grid, _least_squares, _observations, _settings
from rivlib.calibration._likelihood import Array, Likelihood
from rivlib.calibration._objective import Objective
from rivlib.calibration._observations import Tolerance
from rivlib.calibration._result import Fit, Roughness
from rivlib.hydraulics import Model
from rivlib.hydraulics._batch import sample

# A fiftieth of the 262,600 runs in the paper's grid for the hydraulic jump.
DEFAULT_MAX_RUNS = 5252
FEW_MEMBERS = 5


def fit(
    model: Model,
    observations: pd.DataFrame,
    *,
    tolerance: Tolerance,
    manning: tuple[float, float] | Roughness,
    sigma: tuple[float, float] | float = 0.0,
    interval: float | None = None,
    members: int = 100,
    seed: int = 0,
    search: str = "fast",
    perturb: str = "both",
    max_runs: int | None = None,
    divisions: tuple[int, int] | None = None,
    precision: float | None = None,
    workers: int | None = None,
) -> Fit:
    """Find the roughness and noise level under which the observations are most likely.

    Maximises equation (8) of Birgin et al. (2024), the mean over an ensemble of exp(-d²), where
    d is a member's root mean square error in tolerances. With ``sigma=0`` this is least squares.

    Parameters
    ----------
    model : rivlib.hydraulics.Model
        The reach, with its initial state and boundaries.
    observations : pandas.DataFrame
        Columns ``x`` (m), ``t`` (s), and one or more of ``depth`` (m), ``stage`` (m) and
        ``discharge`` (m³/s). NaN marks a quantity that a row did not measure.
    tolerance : float, array_like or dict
        The error that still counts as a good match, in the observation's units: one number,
        one a row, or a dict of either by quantity.
    manning : (float, float) or roughness
        Range of Manning's n (s/m^(1/3)) to search. A number, ``ByStretch`` or ``ByPeriod``
        holds the roughness fixed.
    sigma : (float, float) or float
        Range of the noise's relative standard deviation, or a number to hold it fixed.
    interval : float, optional
        Time between random kicks (s). Needed unless sigma is zero.
    members : int
        Size of the ensemble behind the reported likelihood, and behind each grid point.
    seed : int
        The same seed gives the same fit, for any number of workers.
    search : {"fast", "grid"}
        An evolution strategy started from least squares, or the paper's Algorithm 1.
    perturb : {"both", "discharge"}
        Kick area and discharge, or discharge alone.
    max_runs : int, optional
        Fast search only: the most runs to make in all. By default 50 a member, up to 5,252,
        but no fewer than the search needs (943 more than `members`).
    divisions : (int, int), optional
        Grid search only: steps across the ranges of `manning` and `sigma`; (20, 10) by default.
    precision : float, optional
        Grid search only: refine until the range of `manning` is this narrow; by default 1/40
        of the range given.
    workers : int, optional
        Number of threads; all cores by default.

    Returns
    -------
    Fit

    Warns
    -----
    rivlib.RivlibWarning
        If the best point is on a bound (other than sigma = 0), runs went unstable, the
        observations do not depend on roughness, or a few members carry the likelihood.

    Examples
    --------
    Recover the roughness behind three simulated depths.

    >>> from rivlib.hydraulics import cases
    >>> flume = cases.hydraulic_jump()
    >>> seen = pd.DataFrame({"x": [2.0, 4.0, 6.0], "t": 5.0})
    >>> seen["depth"] = flume.run([5.0], manning=0.009).at(seen.x, 5.0, "depth")
    >>> round(fit(flume, seen, tolerance=0.001, manning=(0.005, 0.012)).manning, 5)
    0.009
    """
    objective, roughness = _objective(
        model, observations, tolerance, manning, sigma, interval, members, seed, perturb, workers
    )
    lower, upper = objective.lower, objective.upper
    noisy = upper[-1] > 0
    overhead = _least_squares.most_runs(len(lower) - 1) + (members if noisy else 1)
    if search == "fast":
        if divisions is not None or precision is not None:
            raise ValueError('divisions and precision set the grid; pass search="grid" with them.')
        fewest = overhead + (_fast.fewest_runs(len(lower) - 1) if noisy else 0)
        if max_runs is None:
            max_runs = max(min(50 * members, DEFAULT_MAX_RUNS), fewest)
        max_runs = _checks.integer("max_runs", max_runs, at_least=fewest)
        total = max_runs if noisy else overhead
    elif search == "grid":
        if max_runs is not None:
            raise ValueError("max_runs limits the fast search; size the grid with divisions.")
        divisions = _settings.grid_divisions((20, 10) if divisions is None else divisions)
        narrow = float((upper - lower)[:-1].max()) / 40
        if precision is not None:
            # Floating point cannot narrow a range for ever.
            narrow = max(_checks.number("precision", precision, above=0), 1e-12)
        total = overhead + _grid.most_runs(lower, upper, divisions, narrow, members)
    else:
        raise ValueError(f'search is {search!r}; choose "fast" or "grid".')

    # Members 0 to members - 1 are kept from the search, to give an unbiased final score.
    with progress(total, "Calibrating") as bar:
        objective.advance = bar.update
        quiet, quiet_score = _least_squares.least_squares(objective)
        _require_stable(quiet_score, "every roughness tried, even without noise")
        if divisions is not None:
            best = _grid.grid_search(objective, divisions, narrow, range(members, 2 * members))
        elif noisy and (upper > lower).any():
            budget = total - objective.runs - members
            best = _fast.fast_search(objective, quiet, quiet_score, budget, members, seed)
        else:
            best = np.append(quiet[:-1], lower[-1])
        (found,) = objective.evaluate(best[None], range(members), "fresh members")
    _require_stable(found.log_likelihood, f"every member at sigma = {best[-1]:g}")

    for doubt in _search_doubts(objective, best) + _sampling_doubts(objective, found):
        warnings.warn(doubt, RivlibWarning, stacklevel=2)
    return Fit(
        manning=roughness(best[:-1]),
        sigma=float(best[-1]),
        log_likelihood=found.log_likelihood,
        standard_error=found.standard_error,
        effective_members=found.effective_members,
        least_squares_manning=roughness(quiet[:-1]),
        least_squares_log_likelihood=quiet_score,
        runs=objective.runs,
        unstable_runs=objective.unstable,
        trials=pd.DataFrame(
            {"step": step, "manning": roughness(point[:-1]), "sigma": point[-1], **asdict(each)}
            for step, point, each in objective.trials
        ),
        model=model,
        interval=interval,
        members=members,
        perturb=perturb,
        seed=seed,
    )


def likelihood(
    model: Model,
    observations: pd.DataFrame,
    *,
    tolerance: Tolerance,
    manning: Roughness,
    sigma: float = 0.0,
    interval: float | None = None,
    members: int = 100,
    seed: int = 0,
    perturb: str = "both",
    workers: int | None = None,
) -> Likelihood:
    """Estimate the likelihood of one roughness and noise level, equation (8).

    The arguments are those of `fit`, with single values for `manning` and `sigma`. Calls with
    the same seed share their random numbers, so the difference between two is more precise
    than either.

    Returns
    -------
    Likelihood

    Warns
    -----
    rivlib.RivlibWarning
        If runs went unstable, or a few members carry the likelihood.

    Examples
    --------
    A miss by one tolerance has likelihood 1/e.

    >>> from rivlib.hydraulics import cases
    >>> flume = cases.hydraulic_jump()
    >>> depth = flume.run([5.0], manning=0.009).at(3.0, 5.0, "depth")
    >>> seen = pd.DataFrame({"x": [3.0], "t": 5.0, "depth": depth + 0.002})
    >>> round(likelihood(flume, seen, tolerance=0.002, manning=0.009).log_likelihood, 6)
    -1.0
    """
    objective, _ = _objective(
        model, observations, tolerance, manning, sigma, interval, members, seed, perturb, workers
    )
    if (objective.upper > objective.lower).any():
        raise ValueError("manning and sigma must be single values; use fit to search a range.")
    with progress(members if objective.upper[-1] > 0 else 1, "Simulating") as bar:
        objective.advance = bar.update
        (found,) = objective.evaluate(objective.lower[None], range(members), "given")
    for doubt in _sampling_doubts(objective, found):
        warnings.warn(doubt, RivlibWarning, stacklevel=2)
    return found


def _objective(
    model: Model,
    observations: pd.DataFrame,
    tolerance: Tolerance,
    manning: object,
    sigma: object,
    interval: float | None,
    members: int,
    seed: int,
    perturb: str,
    workers: int | None,
) -> tuple[Objective, Callable[[Array], Roughness]]:
    """Check the shared arguments; return the objective and its rule for making a roughness."""
    if not isinstance(model, Model):
        raise ValueError(f"model is a {type(model).__name__}; pass a rivlib.hydraulics.Model.")
    edges = model.channel.edges
    seen = _observations.read(observations, tolerance, (edges[0], edges[-1]))
    low, high, roughness = _settings.roughness_range(manning)
    least, most = _settings.bounds("sigma", sigma)
    if most >= 1:
        raise ValueError(f"sigma is {sigma!r}; give a fraction below 1, such as 0.05 for 5%.")
    if interval is not None:
        _checks.number("interval", interval, above=0)
    elif most > 0:
        raise ValueError("interval is missing; with sigma > 0, give the seconds between kicks.")
    _checks.integer("members", members, at_least=2 if most > 0 else 1)
    _checks.integer("seed", seed, at_least=0)
    _checks.choice("perturb", perturb, ("both", "discharge"))
    if np.isscalar(tolerance) and len(set(seen.quantity == "discharge")) > 1:
        warnings.warn(
            "One tolerance serves both levels (m) and discharges (m³/s). Give each its own, "
            'as in tolerance={"stage": 0.02, "discharge": 1.5}.',
            RivlibWarning,
            stacklevel=3,
        )

    def simulate(points: Array, member: NDArray[np.int64]) -> Array:
        values = sample(
            model,
            seen.x,
            seen.t,
            seen.quantity,
            manning=[roughness(point[:-1]) for point in points],
            sigma=points[:, -1],
            member=member,
            interval=interval,
            seed=seed,
            perturb=perturb,
            workers=workers,
        )
        return (values - seen.value) / seen.tolerance

    return Objective(simulate, np.append(low, least), np.append(high, most)), roughness


def _require_stable(log_likelihood: float, what: str) -> None:
    if not np.isfinite(log_likelihood):
        raise ValueError(
            f"The model went unstable for {what}. Run it once to see where and when; then lower "
            "its Courant number, or change manning or sigma."
        )


def _search_doubts(objective: Objective, best: Array) -> list[str]:
    """Describe each parameter that the search has not pinned down."""
    doubts = []
    scan = {each.log_likelihood for step, _, each in objective.trials if step == "least squares"}
    blind = np.ptp([score for score in scan if np.isfinite(score)]) < 1e-12
    for i, (value, low, high) in enumerate(
        zip(best, objective.lower, objective.upper, strict=True)
    ):
        if low == high:
            continue
        name = "sigma" if i == len(best) - 1 else "manning"
        # The likelihood is too flat and noisy in sigma to place a maximum more finely.
        margin = (high - low) * (0.05 if name == "sigma" else 0.002)
        if name == "manning" and blind:
            doubts.append(
                "The observations do not depend on manning, so its value means nothing. Add "
                "observations of moving water, later or farther from the boundaries."
            )
        elif value >= high - margin or (value <= low + margin and (name, low) != ("sigma", 0)):
            side, bound = ("upper", high) if value >= high - margin else ("lower", low)
            doubts.append(
                f"The best {name}, {value:.4g}, is at or next to the {side} bound of its range, "
                f"{bound:g}. The maximum may lie beyond: widen the range."
            )
    return doubts


def _sampling_doubts(objective: Objective, found: Likelihood) -> list[str]:
    """Describe what makes the likelihood itself unreliable."""
    doubts = []
    if objective.unstable:
        doubts.append(
            f"{objective.unstable:,} of {objective.runs:,} runs went unstable and scored zero. "
            "Lower sigma or the model's Courant number."
        )
    if found.members > 1 and 0 < found.effective_members < min(FEW_MEMBERS, found.members / 2):
        doubts.append(
            f"The likelihood rests on {found.effective_members:.1f} effective members of "
            f"{found.members}, so it is rough and probably too low. Use more members or a "
            "wider tolerance."
        )
    return doubts
