"""Check the settings of a calibration, before any run."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rivlib import _checks
from rivlib.calibration._likelihood import Array
from rivlib.hydraulics import ByPeriod, ByStretch, Channel

Roughness = float | ByStretch | ByPeriod
MOST_GRID_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The vector of roughness values that a calibration estimates.

    `pattern` gives the breaks, or is None for a single value. `names` says where or when each
    value applies; a pattern without names is fixed, and its vector holds one unused entry.
    """

    lower: Array
    upper: Array
    pattern: ByStretch | ByPeriod | None = None
    names: tuple[str, ...] = ()

    def roughness(self, values: Array) -> Roughness:
        """Return the roughness that a vector stands for."""
        if self.pattern is None:
            return float(values[0])
        return type(self.pattern)(self.pattern.breaks, values) if self.names else self.pattern

    def vector(self, roughness: Roughness) -> Array:
        """Return the vector that stands for a roughness."""
        if isinstance(roughness, ByStretch | ByPeriod):
            return roughness.values if self.names else self.lower
        return np.array([roughness])


def unknowns(manning: object, stretches: object, periods: object, channel: Channel) -> Unknowns:
    """Return what there is to estimate, from these arguments of `fit`."""
    if stretches is not None and periods is not None:
        raise ValueError("stretches and periods are both given; choose one.")
    if isinstance(manning, ByStretch | ByPeriod):
        whole = Unknowns(np.zeros(1), np.zeros(1), manning)
    else:
        low, high = bounds("manning", manning)
        whole = Unknowns(np.array([low]), np.array([high]))
    if stretches is None and periods is None:
        return whole
    if whole.lower[0] == whole.upper[0]:
        raise ValueError(
            f"manning is fixed at {manning!r}; with stretches or periods, give a range (low, high)."
        )

    pattern: ByStretch | ByPeriod
    if stretches is not None:
        breaks = _checks.increasing("stretches", stretches, at_least=0)
        pattern = ByStretch(breaks, np.zeros(len(breaks) + 1))
        ends = pairwise([channel.edges[0], *breaks, channel.edges[-1]])
        names = [f"stretch {i} (x = {a:g} to {b:g} m)" for i, (a, b) in enumerate(ends)]
        cells = np.bincount(np.searchsorted(breaks, channel.x, "right"), minlength=len(names))
        if not cells.all():
            raise ValueError(
                f"stretches leaves no cell in stretch {cells.argmin()}. Give only the breaks "
                f"between stretches, among the cell centres ({channel.x[0]:g} to "
                f"{channel.x[-1]:g} m) and at least a cell apart."
            )
    else:
        breaks = _checks.increasing("periods", periods, at_least=0)
        _checks.require("periods", breaks, breaks > 0, "hold only the breaks after t = 0")
        pattern = ByPeriod(breaks, np.zeros(len(breaks) + 1))
        starts = [0.0, *breaks]
        spans = [f"{a:.10g} to {b:.10g} s" for a, b in pairwise(starts)]
        spans.append(f"{starts[-1]:.10g} s onwards")
        names = [f"period {i} (t = {span})" for i, span in enumerate(spans)]
    size = len(names)
    return Unknowns(whole.lower.repeat(size), whole.upper.repeat(size), pattern, tuple(names))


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


def grid_divisions(divisions: object, size: int) -> tuple[int, int]:
    """Return the numbers of grid steps in each of `size` roughness values, and in sigma."""
    if not isinstance(divisions, tuple | list) or len(divisions) != 2:
        raise ValueError(f"divisions is {divisions!r}; give a pair (for manning, for sigma).")
    # With two steps or fewer, the refined range would be as wide as the last.
    steps = _checks.integer("divisions[0]", divisions[0], at_least=3)
    if size > 1 and (steps + 1) ** size > MOST_GRID_POINTS:
        raise ValueError(
            f"divisions[0] = {steps} makes a grid of {(steps + 1) ** size:,} points for {size} "
            'roughness values. Use search="fast", or fewer divisions.'
        )
    return steps, _checks.integer("divisions[1]", divisions[1])
