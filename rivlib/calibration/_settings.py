"""Check the settings of a calibration, before any run."""

import math
from collections.abc import Callable

import numpy as np

from rivlib import _checks
from rivlib.calibration._likelihood import Array
from rivlib.calibration._result import Roughness
from rivlib.hydraulics import ByPeriod, ByStretch


def roughness_range(manning: object) -> tuple[Array, Array, Callable[[Array], Roughness]]:
    """Return bounds on the vector of roughnesses, and the rule that makes one a roughness."""
    if isinstance(manning, ByStretch | ByPeriod):
        # A pattern that is given stays as it is; the vector holds one unused entry.
        return np.zeros(1), np.zeros(1), lambda values: manning
    low, high = bounds("manning", manning)
    return np.array([low]), np.array([high]), lambda values: float(values[0])


def bounds(name: str, value: object) -> tuple[float, float]:
    """Return (low, high) from such a pair, or from a number that is to stay fixed."""
    try:
        low, high = np.broadcast_to(np.asarray(value, dtype=float), 2).tolist()
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 <= low <= high < math.inf:
        raise ValueError(
            f"{name} is {value!r}; give a range (low, high) with 0 <= low <= high, or one "
            "number to hold it fixed."
        )
    return low, high


def grid_divisions(divisions: object) -> tuple[int, int]:
    """Return the numbers of grid steps in roughness and in sigma."""
    if not isinstance(divisions, tuple | list) or len(divisions) != 2:
        raise ValueError(f"divisions is {divisions!r}; give a pair (for manning, for sigma).")
    # With two steps or fewer, the refined range would be as wide as the last.
    return (
        _checks.integer("divisions[0]", divisions[0], at_least=3),
        _checks.integer("divisions[1]", divisions[1]),
    )
