"""Check each gauge's readings as they come in, against how it behaved in training.

Nothing that a forecast reads depends on a reading after its origin. A reading that leaps is
doubted while it is the newest; the next one shows whether it was a spike, a shift of datum, or
the river.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rivlib._checks import Floats
from rivlib._storage import saveable_part

Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
BRIDGE = 6  # the longest gap, in steps, that is joined by a line
_STIR = 12  # steps for which rain, or a rise elsewhere, excuses a leap
_MARGIN = 1.25  # on the largest leap in training


class Screened(NamedTuple):
    """The records after their checks, as (time, record)."""

    values: Floats  # less spikes and stuck readings, with short gaps bridged
    shifts: Floats  # the sum so far of the steps that look like changes of datum
    late: Ints  # steps since the last reading that could then be trusted
    leaps: Flags  # the newest reading is doubted
    stuck: Flags


@saveable_part("forecast.Habits")
@dataclass(frozen=True)
class Habits:
    """What each record did in training. The gauges come first, and then the rain."""

    resolution: Floats  # (gauge,) the smallest change
    leap: (
        Floats  # (record,) the largest sudden change that is believed; for rain, the wettest spell
    )
    bands: Floats  # (gauge, 3) levels that divide dry, low, middling and high water
    still: Floats  # (gauge, 4) the most repeats of one value that are believed in each band

    @classmethod
    def of(cls, values: Floats, gauges: int, history: int) -> Habits:
        resolution, leap = np.zeros(gauges), np.full(values.shape[1], np.inf)
        bands, still = np.zeros((gauges, 3)), np.full((gauges, 4), np.inf)
        for i, record in enumerate(values[:, :gauges].T):
            times, x, change, sudden = _changes(record)
            if not change.any():
                continue
            resolution[i] = np.abs(change[change != 0]).min()
            sudden = sudden / np.diff(times, prepend=-1)
            spike, step = _shapes(change)
            # The record may hold a few faults. What happens often is the river's own habit.
            river = sudden[~(spike | np.roll(spike, 1) | step)].max(initial=0)
            leap[i] = max(_MARGIN * max(river, np.sort(sudden)[-10:][0]), 10 * resolution[i])
            bands[i] = np.percentile(x, [10, 50, 85])
            repeats = _repeats(change)
            ends, band = np.r_[repeats[1:] == 0, True], np.searchsorted(bands[i], x)
            for k in range(4):
                if len(runs := np.sort(repeats[ends & (band >= k)])) >= 20:
                    # At its lowest, a river may stand at a weir's crest for a long time.
                    still[i, k] = 3 + (1.5 * runs[-3] if k else 4 * runs[-1])
            # That excuses it only up to the highest level at which it has been seen to stand.
            if (stood := x[repeats > still[i, 1]]).size:
                bands[i, 0] = min(bands[i, 0], stood.max() + 2 * resolution[i])
        wettest = _lately(np.nan_to_num(values[:, gauges:])).max(axis=0)
        leap[gauges:] = np.where(wettest > 0, wettest / 2, np.inf)
        return cls(resolution, leap, bands, np.where(still < history, np.ceil(still), np.inf))

    def screen(self, readings: Floats) -> Screened:
        """Check records, as (time, record)."""
        count, gauges = len(readings), len(self.resolution)
        values, shifts = readings.copy(), np.zeros(readings.shape)
        leaps, stuck = np.zeros((2, *readings.shape), bool)
        since = np.where(np.isfinite(readings), np.arange(count)[:, None], -count)
        moves = np.abs(np.diff(readings[:, :gauges], axis=0, prepend=np.nan))
        stir = _lately(np.nan_to_num(np.c_[moves, readings[:, gauges:]])) / self.leap
        for i in range(gauges):
            times, x, change, sudden = _changes(readings[:, i])
            if not len(times):
                continue
            others = np.delete(stir[times], i, axis=1).max(axis=1, initial=0)
            allowed = self.leap[i] * np.maximum(2 * others, 1) ** 2 * np.diff(times, prepend=-1)
            spike, step = _shapes(change)
            leap = (sudden > allowed) & ~np.roll(spike, 1)
            repeats = _repeats(change)
            frozen = (repeats > self.still[i, np.searchsorted(self.bands[i], x)]) & (
                x != 0
            )  # or dry
            leaps[times, i], stuck[times, i] = leap, frozen
            shifts[times, i] = np.where(leap & step, change, 0)
            values[times[leap & spike | frozen], i] = np.nan
            values[:, i] = bridged(values[:, i])
            # Whatever its cause, doubt sends the forecast back to the last reading before it.
            back = np.arange(len(times)) - leap
            back = np.where(frozen, back - repeats, back)
            latest = np.searchsorted(times, np.arange(count), side="right") - 1
            since[:, i] = np.where(latest < 0, -count, times[back[latest]])
        late = np.arange(count)[:, None] - since
        late[:, gauges:] = 0  # each step's rain stands alone
        return Screened(values, shifts.cumsum(axis=0), late, leaps, stuck)


def bridged(values: Floats, longest: float = BRIDGE) -> Floats:
    """Join the gaps between readings by lines, if they are no longer than `longest`."""
    known, steps = np.flatnonzero(np.isfinite(values)), np.arange(len(values))
    if not len(known):
        return values
    gap = np.r_[np.inf, np.diff(known) - 1, np.inf][np.searchsorted(known, steps)]
    short = np.isfinite(gap) & (gap <= longest)
    return np.where(short, np.interp(steps, known, values[known]), values)


def _changes(record: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Each reading's time, value, change, and the size of that if no run-up foretold it."""
    times = np.flatnonzero(np.isfinite(record))
    x = record[times]
    change = np.diff(x, prepend=x[:1])
    before = np.r_[np.zeros(3), change]
    run_up = np.max([before[k : k + len(x)] * np.sign(change) for k in range(3)], axis=0)
    # A fall may undo a rise just before it, as a flash flood's does.
    foretold = np.abs(change) <= np.maximum(4 * run_up, 1.4 * np.abs(before[2:-1]))
    return times, x, change, np.where(foretold, 0, np.abs(change))


def _shapes(change: Floats) -> tuple[Flags, Flags]:
    """Which changes the next one undoes, and which it leaves standing alone."""
    after, size = np.r_[change[1:], np.nan], np.abs(change)
    return np.abs(change + after) < 0.3 * size, np.abs(after) < 0.1 * size


def _repeats(change: Floats) -> Ints:
    steps = np.arange(len(change))
    return np.asarray(steps - np.maximum.accumulate(np.where(change != 0, steps, 0)))


def _lately(values: Floats) -> Floats:
    return np.asarray(
        ndimage.maximum_filter1d(values, _STIR, 0, mode="constant", origin=(_STIR - 1) // 2)
    )
