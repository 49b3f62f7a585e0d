"""What the automatic forecaster knows at an origin: levels, recent changes, rain and the time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rivlib import _ridge
from rivlib._checks import Floats
from rivlib._storage import saveable_part
from rivlib.forecast._telemetry import Ints, Screened

_PAST_COLUMNS, _FUTURE_COLUMNS = 130, 50  # shared among the other records, and the other gauges


def ladder(last: int, rungs: int) -> Ints:
    """Steps from 0 to `last`, about `rungs` of them: every one at first, then ever fewer."""
    for growth in np.geomspace(0.15, 3, 30):
        steps = [0]
        while steps[-1] < last:
            steps.append(min(steps[-1] + max(1, int(growth * steps[-1])), last))
        if len(steps) <= rungs + 1:
            break
    return np.array(steps)


@saveable_part("forecast.Columns")
@dataclass(frozen=True)
class Columns:
    """The plain columns: each gauge's level, each record's changes, waves of the calendar, and
    last, how far the target has lately strayed from what the step before suggested.

    A change is taken between successive `lags`, and for rain it is the total. Record 0 is the
    target. A value that cannot be trusted is NaN.
    """

    gauges: int  # with the target
    lags: list[Ints]  # for each record
    ahead: Ints  # the same for the other gauges' futures, where someone supplies them
    periods: Floats  # of the calendar's waves, in days
    centre: Floats  # each gauge's usual level
    ramps: Floats  # the target's 5th, 80th and 99th percentiles, less its centre
    one_step: Floats  # coefficients of the target's change on each record's last few

    @classmethod
    def of(cls, seen: Screened, gauges: int, history: int, horizon: int, step: float) -> Columns:
        """Choose columns for training records, whose `step` is in days."""
        values, others = seen.values, seen.values.shape[1] - 1
        shared = ladder(history, max(_PAST_COLUMNS // max(others, 1), 7))
        ahead = ladder(horizon, max(_FUTURE_COLUMNS // max(gauges - 1, 1), 5))
        # Turbines and locks keep to the day and the week, and the soil to the year. A wave needs
        # many turns to be learnt.
        periods = np.array([1 / 3, 1 / 2, 1, 3.5, 7, 365.25])
        days = np.isfinite(values[:, 0]).sum() * step
        periods = periods[(periods > 2 * step) & (days > np.clip(30 * periods, 30, 1200))]
        centre = pd.DataFrame(values[:, :gauges]).median().fillna(0).to_numpy()
        ramps = np.nanpercentile(values[:, 0], [5, 80, 99]) - centre[0]
        lags = [ladder(history, 30), *[shared] * others]
        x, y = _last_steps(seen, gauges)
        x, y = np.nan_to_num(x[np.isfinite(y)]), y[np.isfinite(y)]
        size = np.maximum(np.linalg.norm(x, axis=0), 1e-12)
        one_step = _ridge.solve(
            (x / size).T @ (x / size), (x / size).T @ y[:, None], np.array([0.01])
        )
        return cls(gauges, lags, ahead, periods, centre, ramps, one_step.ravel() / size)

    @property
    def history(self) -> int:
        return int(self.lags[0][-1])

    @cached_property
    def record(self) -> Ints:
        """The record behind each column; -1 for those that follow the changes."""
        changes = [np.full(len(lags) - 1, i) for i, lags in enumerate(self.lags)]
        return np.concatenate(
            [np.arange(self.gauges), *changes, np.full(2 * len(self.periods) + 1, -1)]
        )

    @cached_property
    def lag(self) -> Ints:
        """The lag at which each column's change ends; -1 for a column that is no change."""
        ends = np.concatenate([np.full(self.gauges, -1), *(lags[:-1] for lags in self.lags)])
        return np.r_[ends, np.full(2 * len(self.periods) + 1, -1)]

    def plain(self, seen: Screened, clock: pd.DatetimeIndex, origins: Ints) -> Floats:
        """A row for each origin."""
        levels, changes = [], []
        for i, lags in enumerate(self.lags):
            places, x = origins[:, None] - lags, seen.values[:, i]
            known = (places >= 0) & (lags >= seen.late[origins, i, None])
            places = places.clip(0)
            if i < self.gauges:
                shifts = seen.shifts[places, i]
                past = np.where(known, x[places], np.nan)
                levels.append(np.where(shifts[:, 0] == shifts[:, -1], past[:, 0], np.nan))
                changes.append(-np.diff(past - (shifts - shifts[:, :1])))
            else:
                total, count = (-np.diff(np.nancumsum(y)[places]) for y in (x, np.isfinite(x)))
                changes.append(np.where(count >= 0.75 * np.diff(lags), total.round(9), np.nan))
        days = clock[origins].to_numpy("M8[s]").astype(float) / 86400
        turns = 2 * np.pi * (days[:, None] / self.periods % 1)
        (x, y), span = _last_steps(seen, self.gauges), self.history // 2
        strayed = pd.Series(np.abs(y - x @ self.one_step)).rolling(span, span // 2).mean()
        rest = np.sin(turns), np.cos(turns), strayed.to_numpy()[origins, None].round(12)
        return np.hstack([np.transpose(levels) - self.centre, *changes, *rest])

    def future(self, values: Floats, origins: Ints) -> Floats:
        """The other gauges' changes after each origin. `values` must go on to the horizon."""
        later = values[origins[:, None] + self.ahead, 1 : self.gauges]
        return np.diff(later, axis=1).reshape(len(origins), -1)

    def height(self, rows: Floats) -> Floats:
        """Two ramps from 0 to 1, for middling and for high water."""
        rise = (rows[:, :1] - self.ramps[:-1]) / np.maximum(np.diff(self.ramps), 1e-12)
        return np.asarray(rise.clip(0, 1))

    def extended(self, rows: Floats) -> Floats:
        """A constant and the plain columns; then the changes times each ramp, and their sizes.

        So high water has its own travel time, and a rise need not mirror a fall. The ramps level
        off, which keeps the model linear in a flood larger than any it has seen.
        """
        changes, height = rows[:, self.lag >= 0], self.height(rows)
        varied = changes * (height[:, :1] - 0.5), changes * height[:, 1:], np.abs(changes)
        return np.hstack([np.ones((len(rows), 1)), rows, *varied])

    def for_trees(self, rows: Floats) -> Floats:
        """The levels and the calendar, and each record's whole change since some earlier times."""
        totals = [
            rows[:, (self.record == i) & (self.lag >= 0)].cumsum(axis=1)[:, :: max(len(x) // 6, 1)]
            for i, x in enumerate(self.lags)
        ]
        return np.hstack([rows[:, self.lag < 0], *totals])

    def unrest(self, rows: Floats) -> Floats:
        """Signs of a hard forecast, none negative: high water, rises, rain, and any movement."""
        member = (self.record[:, None] == np.arange(len(self.lags))) & (self.lag[:, None] >= 0)
        newest, recent, older = (
            member & (self.lag[:, None] < max(self.history // part, least))
            for part, least in ((20, 1), (5, 3), (2, 8))
        )
        size = np.abs(rows)
        moved = size @ newest, (rows @ recent).clip(0), size @ recent[:, 0], size @ older[:, 0]
        earlier = rows.clip(0) @ member  # rain and rises come in spells
        above = (rows[:, 0] - self.ramps[1]).clip(0)
        height, strayed = self.height(rows)[:, 0], rows[:, -1].clip(0)
        return np.column_stack([np.ones(len(rows)), height, above, strayed, *moved, earlier])


def _last_steps(seen: Screened, gauges: int) -> tuple[Floats, Floats]:
    """At each time, the records' last three changes before it, and the target's change at it."""
    trusted = np.where(seen.late == 0, seen.values, np.nan)
    steps = np.c_[np.diff(trusted[:, :gauges], axis=0, prepend=np.nan), trusted[:, gauges:]]
    before = np.pad(steps, [(3, 0), (0, 0)], constant_values=np.nan)
    return np.hstack([before[k : k + len(steps)] for k in range(3)]), steps[:, 0]
