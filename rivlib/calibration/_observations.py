"""Check a table of observations and flatten it to one entry a measured value."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rivlib import _checks
from rivlib._checks import Floats
from rivlib._storage import saveable_part
from rivlib._validation import Rows
from rivlib.hydraulics import Channel

QUANTITIES = ("depth", "stage", "discharge")
Tolerance = ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Places:
    """Equal-length arrays: where, when and what."""

    x: Floats
    t: Floats
    quantity: NDArray[np.str_]

    @property
    def is_discharge(self) -> NDArray[np.bool_]:
        """Tell discharges (m³/s) from levels (m), which are depths and stages alike."""
        return self.quantity == "discharge"

    def followed_by(self, more: "Places") -> "Places":
        """Return these places and then those."""
        return Places(
            np.r_[self.x, more.x], np.r_[self.t, more.t], np.r_[self.quantity, more.quantity]
        )


@saveable_part("calibration.Observations")
@dataclass(frozen=True)
class Observations(Places):
    """Places, with the value measured at each and its tolerance."""

    value: Floats
    tolerance: Floats

    @cached_property
    def gauges(self) -> list[Rows]:
        """The rows of each gauge in order of time: levels from upstream, then discharges."""
        order = np.lexsort((self.t, self.x, self.is_discharge))
        changes = (np.diff(self.x[order]) != 0) | np.diff(self.is_discharge[order])
        return np.split(order, np.flatnonzero(changes) + 1)

    @cached_property
    def series(self) -> list[Rows]:
        """The rows along which a misfit may persist: each gauge's, or else each water line's."""
        found = []
        for kind in np.unique(self.is_discharge):
            gauges = [rows for rows in self.gauges if self.is_discharge[rows[0]] == kind]
            every = np.concatenate(gauges)
            lines = every[np.argsort(self.t[every], kind="stable")]
            found += gauges if len(every) >= 3 * len(gauges) else [lines]
        return found


def places(x: ArrayLike, t: ArrayLike, quantity: str, channel: Channel) -> Places:
    """Return the points at which a prediction is asked for."""
    _checks.choice("quantity", quantity, QUANTITIES)
    where = _checks.within("x", x, channel.edges[0], channel.edges[-1], "the reach")
    when = _checks.finite("t", t)
    _checks.require("t", when, when >= 0, "not be negative (runs start at 0)")
    where, when = _checks.paired(where, when)
    return Places(where, when, np.full(len(where), quantity))


def read(
    table: pd.DataFrame, tolerance: Tolerance, channel: Channel, *, steady: bool
) -> Observations:
    """Return the values in `table`. If the model is `steady`, they need no time."""
    # A gauge at the very end must not be lost to round-off.
    reach = channel.edges[[0, -1]]
    slack = 1e-9 * np.ptp(reach)
    needs = "columns x (m), t (s), and at least one of depth, stage and discharge"
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"observations is a {type(table).__name__}; pass a pandas DataFrame with {needs}."
        )
    if steady and "t" not in table:
        table = table.assign(t=0.0)
    names = [name for name in QUANTITIES if name in table]
    if not names or "x" not in table or "t" not in table:
        raise ValueError(
            f"observations has columns {list(table.columns)}; it needs {needs}. A steady water "
            "line needs no t, if the model's boundaries are constant."
        )
    if table.empty:
        raise ValueError("observations has no rows; give at least one measurement.")

    x, t = _column(table, "x"), _column(table, "t")
    _require(
        table,
        (x >= reach[0] - slack) & (x <= reach[1] + slack),
        x,
        "x",
        f"it must lie in the reach, {reach[0]:g} to {reach[1]:g} m. Drop the row or extend "
        "the channel",
    )
    _require(table, np.isfinite(t) & (t >= 0), t, "t", "give seconds since the run's start")
    if t.max() == 0 and not steady:
        raise ValueError(
            "observations are all at t = 0, before roughness can act; give t in seconds since "
            "the run's start. For a steady water line, give the model constant boundaries."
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


def _column(table: pd.DataFrame, name: str) -> Floats:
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


def _tolerance(table: pd.DataFrame, tolerance: Tolerance, name: str) -> Floats:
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
    table: pd.DataFrame, valid: NDArray[np.bool_], values: Floats, name: str, remedy: str
) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        raise ValueError(
            f"observations, row {table.index[row]}: {name} is {values[row]:g}; {remedy}."
        )
