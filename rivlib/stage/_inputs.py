"""Checks on what a user hands to the polynomial regressors."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rivlib._checks import Floats


def numbers(name: str, values: Any) -> Floats:
    """Return one finite column of floats."""
    try:
        array: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be one column with at least one row, not {array.shape}.")
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        raise ValueError(f"{name} is {array[bad[0]]} in row {bad[0]}. Drop or fill such rows.")
    return np.asarray(array)


def columns(X: Any) -> tuple[Floats, Floats]:
    """Return x and inflow: by name from a DataFrame, by position from an array."""
    if isinstance(X, pd.DataFrame) and any(isinstance(name, str) for name in X.columns):
        if not {"x", "inflow"} <= set(X.columns):
            raise ValueError(
                f"X needs columns 'x' and 'inflow' but has {list(X.columns)}. Rename them."
            )
        return numbers("X['x']", X["x"]), numbers("X['inflow']", X["inflow"])
    array = np.asanyarray(X)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(
            f"X must have two columns, x and inflow, but its shape is {array.shape}. "
            "For a single station, repeat its x in every row."
        )
    return numbers("X's column x", array[:, 0]), numbers("X's column inflow", array[:, 1])


def time_ranks(time: Any, rows: int) -> Floats:
    """Return numbers that sort as the rows' times do; rows at one time share a number."""
    if time is None:
        return np.arange(rows, dtype=float)
    if np.shape(time) != (rows,):
        raise ValueError(f"time has shape {np.shape(time)}, but X has {rows} rows. Give one each.")
    index = pd.Index(time)
    if index.inferred_type in ("string", "mixed", "mixed-integer"):
        raise ValueError("time holds text. Give numbers, or dates from pandas.to_datetime.")
    if index.hasnans:
        raise ValueError(f"time is missing in row {index.isna().argmax()}. Drop or fill such rows.")
    return pd.factorize(index, sort=True)[0].astype(float)


def whole(name: str, value: Any, least: int) -> int:
    """Return a setting that must be a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
