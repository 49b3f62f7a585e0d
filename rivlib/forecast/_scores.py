"""The scores by which Cebrián et al. compare forecasts."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd
from numpy.typing import ArrayLike

from rivlib import _checks, metrics


def scores(
    observed: ArrayLike, predicted: ArrayLike, thresholds: Iterable[float] = ()
) -> pd.Series:
    """Return the scores of section 2.4 of Cebrián et al., over the times that both have a value.

    Parameters
    ----------
    observed, predicted : array_like or pandas.Series
        Levels, in m.
    thresholds : iterable of float
        Levels, in m. Each adds the mean absolute error of the observations above it.

    Returns
    -------
    pandas.Series
        ``R2``, the squared correlation; ``EC``, the Nash-Sutcliffe efficiency; ``PAE50``, the
        median relative error, a fraction that depends on the gauge's datum; and in m ``RMSE``,
        ``MAE`` and one such as ``MAE>3.5`` for each threshold.

    Examples
    --------
    >>> scores([1.0, 2.0, 4.0], [1.0, 2.5, 3.0], thresholds=[3.5])[["MAE", "MAE>3.5"]].tolist()
    [0.5, 1.0]
    """
    result = {
        "R2": metrics.r2(observed, predicted),
        "EC": metrics.nse(observed, predicted),
        "PAE50": metrics.median_relative_error(observed, predicted),
        "RMSE": metrics.rmsd(observed, predicted),
        "MAE": metrics.mae(observed, predicted),
    }
    for each in thresholds if isinstance(thresholds, Iterable) else [thresholds]:
        level = _checks.number("thresholds", each)
        result[f"MAE>{level:g}"] = metrics.mae_above(observed, predicted, level)
    return pd.Series(result)
