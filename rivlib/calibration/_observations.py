"""Check a table of observations and flatten it to one entry a measured value."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rivlib.calibration._likelihood import Array

QUANTITIES = ("depth", "stage", "discharge")
Tolerance = ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Places:
    """Equal-length arrays: where, when and what."""

    x: Array
    t: Array
    quantity: NDArray[np.str_]

    @property
    def is_discharge(self) -> NDArray[np.bool_]:
        """Tell discharges (m³/s) from levels (m), which are depths and stages alike."""
        return self.quantity == "discharge"


@dataclass(frozen=True)
class Observations(Places):
    """Places, with the value measured at each and its tolerance."""

    value: Array
    tolerance: Array


def read(table: pd.DataFrame, tolerance: Tolerance, reach: tuple[float, float]) -> Observations:
    """Return the values in `table`, which must lie within `reach` (m)."""
    needs = "columns x (m), t (s), and at least one of depth, stage and discharge"
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"observations is a {type(table).__name__}; pass a pandas DataFrame with {needs}."
        )
    names = [name for name in QUANTITIES if name in table]
    if not names or "x" not in table or "t" not in table:
        raise ValueError(f"observations has columns {list(table.columns)}; it needs {needs}.")
    if table.empty:
        raise ValueError("observations has no rows; give at least one measurement.")

    x, t = _column(table, "x"), _column(table, "t")
    _require(
        table,
        (x >= reach[0]) & (x <= reach[1]),
        x,
        "x",
        f"it must lie in the reach, {reach[0]:g} to {reach[1]:g} m. Drop the row or extend "
        "the channel",
    )
    _require(table, np.isfinite(t) & (t >= 0), t, "t", "give seconds since the run's start")
    if t.max() == 0:
        raise ValueError(
            "observations are all at t = 0, before roughness can act; give t in seconds since "
            "the run's start."
        )

    values = np.array([_column(table, name) for name in names])
    measured = ~np.isnan(values)
    _require(table, measured.any(axis=0), values[0], names[0], "drop rows with no measurement")
    tolerances = np.ones_like(values)
    for i, name in enumerate(names):
        _require(table, ~np.isinf(values[i]), values[i], name, "give a finite value")
        if name == "depth":
            _require(table, ~(values[i] < 0), values[i], name, "a depth cannot be negative")
        if measured[i].any():
            tolerances[i] = _tolerance(table, tolerance, name)
            valid = (np.isfinite(tolerances[i]) & (tolerances[i] > 0)) | ~measured[i]
            _require(table, valid, tolerances[i], "tolerance", "it must be positive and finite")

    which, row = np.nonzero(measured)
    return Observations(
        x[row], t[row], np.array(names)[which], values[measured], tolerances[measured]
    )


def _column(table: pd.DataFrame, name: str) -> Array:
    column = table[name]
    if column.ndim != 1:
        raise ValueError(f"observations has more than one column named {name}; keep one.")
    remedy = "seconds since the run's start" if name == "t" else "numbers in SI units"
    problem = f"observations column {name} holds {column.dtype} values; convert them to {remedy}."
    if column.dtype.kind in "mMbc":
        raise ValueError(problem)
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(problem) from None


def _tolerance(table: pd.DataFrame, tolerance: Tolerance, name: str) -> Array:
    """Return the tolerance of quantity `name` in each row."""
    if isinstance(tolerance, Mapping):
        if name not in tolerance:
            raise ValueError(f"tolerance has no entry for the observed {name}; add one.")
        tolerance = tolerance[name]
    if isinstance(tolerance, pd.Series) and not tolerance.index.equals(table.index):
        raise ValueError(
            "tolerance is a Series whose index differs from that of observations; reindex it, "
            "or pass a dict to give one tolerance a quantity."
        )
    try:
        return np.broadcast_to(np.asarray(tolerance, dtype=float), len(table))
    except (TypeError, ValueError):
        raise ValueError(
            f"tolerance must be one number, one for each of the {len(table)} rows of "
            "observations, or a dict of these by quantity."
        ) from None


def _require(
    table: pd.DataFrame, valid: NDArray[np.bool_], values: Array, name: str, remedy: str
) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        raise ValueError(
            f"observations, row {table.index[row]}: {name} is {values[row]:g}; {remedy}."
        )
