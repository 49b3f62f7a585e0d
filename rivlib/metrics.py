"""Scores for predictions against observations: of a single value, an interval and an ensemble.

Values are paired by position. A gap (NaN) is refused rather than skipped, because scores over
different sets of readings cannot be compared: drop the gaps first.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rivlib import _checks
from rivlib._checks import Floats

__all__ = ["coverage", "crps", "rmsd"]


def rmsd(observed: ArrayLike, predicted: ArrayLike) -> float:
    """Return the root mean square deviation, in the units of the observations.

    Parameters
    ----------
    observed : array_like
    predicted : array_like
        Of the same shape, or one number.

    Examples
    --------
    >>> rmsd([1.0, 2.0], [2.0, 9.0])
    5.0
    """
    seen, guess = _paired(observed, predicted=predicted)
    return float(np.sqrt(np.mean((guess - seen) ** 2)))


def coverage(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """Return the share of observations, from 0 to 1, that lie within their intervals.

    Parameters
    ----------
    observed : array_like
    lower, upper : array_like
        The ends, which count as inside: each of the same shape, or one number.

    Examples
    --------
    >>> coverage([1.0, 2.0, 3.0, 4.0], lower=2.0, upper=[3.0, 3.0, 3.0, 3.0])
    0.5
    """
    seen, low, high = _paired(observed, lower=lower, upper=upper)
    _checks.require("lower", low, low <= high, "not exceed upper")
    return float(np.mean((low <= seen) & (seen <= high)))


def crps(observed: ArrayLike, ensemble: ArrayLike) -> float:
    """Return the mean continuous ranked probability score, in the units of the observations.

    For an observation y it is E|X - y| - E|X - X'| / 2, where X and X' are members drawn
    independently. Lower is better: it rewards an ensemble for being both close and honest about
    its spread. For a single member it is the mean absolute error.

    Parameters
    ----------
    observed : array_like
    ensemble : array_like
        The member axis first, then the shape of `observed`.

    Examples
    --------
    >>> crps([1.0], [[0.0], [2.0]])
    0.5
    """
    (seen,) = _paired(observed)
    members = _checks.finite("ensemble", ensemble)
    if members.ndim == 0 or members.shape[1:] != seen.shape or not len(members):
        raise ValueError(
            f"ensemble has shape {members.shape}; it needs an axis of one or more members first, "
            f"then the shape of observed, {seen.shape}."
        )
    count = len(members)
    errors = np.sort(members - seen, axis=0).reshape(count, -1)
    # Once sorted, the sum over all pairs is a weighted sum over the members.
    half_spread = (2 * np.arange(count) + 1 - count) @ errors / count**2
    return float(np.mean(np.abs(errors).mean(axis=0) - half_spread))


def _paired(observed: ArrayLike, **others: ArrayLike) -> list[Floats]:
    """Return `observed` and the others as finite arrays of one shape."""
    seen = _checks.finite("observed", observed)
    if not seen.size:
        raise ValueError("observed is empty; give at least one value.")
    arrays = [seen]
    for name, values in others.items():
        array = _checks.finite(name, values)
        if array.shape not in ((), seen.shape):
            raise ValueError(
                f"{name} has shape {array.shape}; give one number, or the shape of observed, "
                f"{seen.shape}."
            )
        if (
            isinstance(observed, pd.Series)
            and isinstance(values, pd.Series)
            and isinstance(observed.index, pd.DatetimeIndex)
            and isinstance(values.index, pd.DatetimeIndex)
            and not observed.index.equals(values.index)
        ):
            raise ValueError(f"{name} and observed are at different times; reindex {name}.")
        arrays.append(np.broadcast_to(array, seen.shape))
    return arrays
