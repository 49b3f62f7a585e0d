"""Choose the order of an ARMA process, and test what it leaves behind."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rivlib import _checks
from rivlib.forecast._arma import ARMA, covariates, with_gaps

_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (6, 2)]
_ORDERS += [(13, 2), (19, 3)]


def choose_order(w: ArrayLike, orders: Iterable[tuple[int, int]] | None = None) -> pd.DataFrame:
    """Fit ARMA processes of several orders, and rank them by BIC.

    Parameters
    ----------
    w : array_like
        Zero-mean errors, one for each step, with NaN in the gaps.
    orders : iterable of (p, q), optional
        By default twelve from (0, 0) to (19, 3), less any that would have fewer than ten
        observations for each coefficient.

    Returns
    -------
    pandas.DataFrame
        Columns p, q, log_likelihood, aic and bic; the best order comes first.

    Examples
    --------
    >>> w = ARMA.from_coefficients(ar=[1.2, -0.4]).simulate(2_000, seed=0)
    >>> choose_order(w, [(1, 0), (2, 0), (3, 1)]).loc[:0, ["p", "q"]]
       p  q
    0  2  0
    """
    series = with_gaps("w", w)
    if orders is None:
        orders = [order for order in _ORDERS if 10 * sum(order) <= np.isfinite(series).sum()]
    try:
        pairs = [(p, q) for p, q in orders]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise ValueError("orders must list pairs (p, q), such as [(1, 0), (2, 1)].")
    models = [ARMA(p, q).fit(series) for p, q in pairs]
    table = pd.DataFrame(
        [(m.p, m.q, m.log_likelihood_, m.aic_, m.bic_) for m in models],
        columns=["p", "q", "log_likelihood", "aic", "bic"],
    )
    return table.sort_values("bic", kind="stable", ignore_index=True)


def breusch_godfrey(
    residuals: ArrayLike, X: ArrayLike | None = None, lags: int = 72
) -> pd.DataFrame:
    """Test for serial correlation up to each lag in turn (Cebrián et al., section 2.4).

    The residuals are regressed on a constant, X and their own past. The statistic is n times the
    share of the remaining variance that the past explains. With no correlation it is chi-squared,
    with one degree of freedom for each lag. A past value that falls in a gap counts as zero,
    so lags keep their meaning on the clock and no observation is lost.

    The test assumes a constant variance, and rejects too often if the residuals come in bursts. It
    makes no allowance for fitted ARMA coefficients, so it is lenient at lags up to about p + q.

    Parameters
    ----------
    residuals : array_like, shape (steps,)
        NaN in the gaps. For an `ARMA` process, pass ``innovations(w, rescale=True)``.
    X : array_like, shape (steps, covariates), optional
        The covariates of the regression. A row that holds a NaN is a gap.
    lags : int
        The longest lag, in steps.

    Returns
    -------
    pandas.DataFrame
        Columns lag, statistic and p_value. A small p-value is evidence of correlation.

    Examples
    --------
    >>> w = ARMA.from_coefficients(ar=[0.5]).simulate(500, seed=0)
    >>> bool(breusch_godfrey(w, lags=3).p_value.max() < 0.001)
    True
    """
    from scipy.linalg import orth
    from scipy.special import chdtrc

    series, lags = with_gaps("residuals", residuals), _checks.integer("lags", lags, at_least=1)
    design = covariates(X, series.size)
    times = np.flatnonzero(np.isfinite(series + design.sum(axis=1)))
    if times.size <= lags + design.shape[1] + 1:
        raise ValueError(f"residuals has {times.size} usable values, too few for lags={lags}.")
    filled = np.zeros(lags + series.size)
    filled[lags + times] = series[times]
    past = filled[lags + times[:, None] - np.arange(lags + 1)]
    fixed = np.column_stack([np.ones(times.size), design[times]])
    basis = orth(fixed / np.maximum(np.linalg.norm(fixed, axis=0), 1e-300))
    past -= basis @ (basis.T @ past)
    # Only what the lags add counts: innovations, unlike least-squares residuals, may follow X.
    total = past[:, 0] @ past[:, 0]
    if total <= 1e-24 * (filled @ filled):
        raise ValueError("residuals is constant, or X fits it exactly: there is nothing to test.")
    # Eliminating one lag at a time from the cross-products solves all the nested regressions.
    products = past.T @ past
    left, freedom = np.zeros(lags), np.zeros(lags)
    for k in range(1, lags + 1):
        if products[k, k] > 1e-12 * total:  # else the gaps leave this lag nothing to add
            products -= np.outer(products[k], products[k]) / products[k, k]
            freedom[k - 1 :] += 1
        left[k - 1] = products[0, 0]
    statistic = times.size * (1 - left / total).clip(0)
    p_value = np.where(freedom > 0, chdtrc(freedom.clip(1), statistic), 1.0)
    return pd.DataFrame({"lag": np.arange(1, lags + 1), "statistic": statistic, "p_value": p_value})
