"""Forecast the solver's error at each gauge, by regression on the errors that came before."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rivlib import _ridge, _validation
from rivlib._checks import Floats
from rivlib.assimilation import _record as at

_LAGS = np.array([0, 1, 2, 4, 3, 6, 9, 13])  # in readings; another gauge gives only the first four
_FOLDS = 5
_PENALTIES = np.geomspace(1e-4, 1e3, 15)  # for each row
_MOST_ROWS, _FEWEST_ROWS = 2000, 30


@dataclass(frozen=True, eq=False)
class Track:
    """A quantity at one gauge, known at some times."""

    t: Floats
    values: Floats

    def __call__(self, times: Floats, gap: float) -> Floats:
        """Join the values by straight lines. The result is NaN inside a longer gap than `gap`."""
        if not len(self.t):
            return np.full(np.shape(times), np.nan)
        before = np.searchsorted(self.t, times + 1e-6 * gap, "right") - 1
        width = np.diff(self.t, append=np.inf)[before]
        known = (before >= 0) & ((width <= gap) | (times - self.t[before] <= 1e-6 * gap))
        return np.where(known, np.interp(times, self.t, self.values), np.nan)

    def latest(self, times: Floats) -> Floats:
        """The time of the last value up to each of `times`."""
        return np.r_[-np.inf, self.t][np.searchsorted(self.t, times, "right")]


@dataclass(frozen=True, eq=False)
class Carried:
    """One gauge's error at the times asked, and how such forecasts missed from earlier origins."""

    error: Floats
    origins: Floats
    misses: Floats


class Carry:
    """The regressions at one origin. Each is fitted when it is asked for, to the whole history.

    Parameters
    ----------
    own, fitted : numpy.ndarray
        The filter's record, and the readings of the fit. The second only train, and only those
        from before the gauge was first read.
    now, step, period, horizon : float
        In seconds: the origin, the time between readings, the tide's period or 0, and how long
        a reading has anything to say.
    """

    def __init__(
        self, own: Floats, fitted: Floats, now: float, step: float, period: float, horizon: float
    ) -> None:
        self.now, self.step, self.period, self.horizon = now, step, period, horizon
        read = dict(at.by_gauge(own[:, : at.ALONE + 1]))
        rows = dict(at.by_gauge(fitted)) | read
        for gauge, early in at.by_gauge(fitted):
            if gauge in read:
                early = early[early[:, at.T] < read[gauge][0, at.T]]
                rows[gauge] = np.vstack([early, read[gauge]])
        self.errors = {gauge: _error(each) for gauge, each in rows.items()}
        self._alone = {g: Track(each[:, at.T], each[:, at.ALONE]) for g, each in rows.items()}
        self._read = {gauge: _error(each) for gauge, each in read.items()}
        times = np.unique(np.concatenate([each[:, at.T] for each in rows.values()]))
        times = times[np.unique((now - times) // (0.99 * step), return_index=True)[1]]
        self._origins = np.sort(times[np.argsort(np.abs(times - now))[:_MOST_ROWS]])
        self._recent = {g: self._lagged(g) for g in read if self.age(g) <= horizon}
        self.is_stale = not self._recent

    def age(self, gauge: at.Gauge) -> float:
        """Seconds since the filter last used a reading of the gauge."""
        return self.now - self._read[gauge].t[-1] if gauge in self._read else np.inf

    def passing(self, gauge: at.Gauge, lead: float, ahead: Track) -> Carried | None:
        """Forecast the error a lead from now. `ahead` is the solver's value at the gauge.

        It draws on every gauge's last errors, on this one's at the same point of the last two
        tides, and on the shape of the solver's hydrograph then and now.
        """
        y = self.errors[gauge](self._origins + lead, 1.5 * self.step)
        now = np.array([self.now])
        then = self._shape(gauge, self._origins + lead, ahead, now + lead)
        columns = [then, then - self._shape(gauge, self._origins, ahead, now)]
        columns += [lags if g == gauge else lags[:, :4] for g, lags in self._recent.items()]
        last = np.zeros(len(y) + 1)
        if gauge in self._recent:
            last = self._recent[gauge][:, 0]
            for tides in (1, 2) if self.period else ():
                back = self.period * (tides + (lead + self.step) // self.period)
                around = back - lead + self.step * np.array([-1, 0, 1])
                columns.append(self._before(gauge, np.r_[around, back]))
        # It is the change that is regressed, so that in doubt the last error stands.
        found = self._solve(np.hstack(columns), y - last[:-1])
        return found and replace(found, error=found.error + last[-1])

    def lasting(self, gauge: at.Gauge, times: Floats, ahead: Track) -> Carried | None:
        """Forecast the error beyond the horizon, from the solver's hydrograph alone."""
        y = self.errors[gauge](self._origins, 1.5 * self.step)
        return self._solve(self._shape(gauge, self._origins, ahead, times), y)

    def _solve(self, x: Floats, y: Floats) -> Carried | None:
        """The rows of x beyond those of y are the cases to forecast."""
        if (known := ~np.isnan(y)).sum() < _FEWEST_ROWS:
            return None
        error, misses = _regress(x[: len(y)][known], y[known], x[len(y) :])
        return Carried(error, self._origins[known], misses)

    def _shape(self, gauge: at.Gauge, times: Floats, ahead: Track, cases: Floats) -> Floats:
        """Features of the solver's value, rise and bend, at past times and then for the cases."""
        back, gap = self.step * np.arange(3), 4.5 * self.step
        track = self._alone[gauge]
        value, before, earlier = np.vstack(
            [track(times[:, None] - back, gap), ahead(cases[:, None] - back, gap)]
        ).T
        parts = np.array(
            [value - track.values.mean(), value - before, value - 2 * before + earlier]
        )
        return np.vstack([parts, np.abs(parts), parts[0] * parts[1]]).T

    def _lagged(self, gauge: at.Gauge) -> Floats:
        """A gauge's last error, and its changes before that. The past mimics the present delay."""
        table = self._before(gauge, self.age(gauge) + self.step * _LAGS)
        return np.c_[table[:, 0], table[:, 1:] - table[:, :1]]

    def _before(self, gauge: at.Gauge, lags: Floats) -> Floats:
        """A gauge's error at each lag before each origin, the present last, as then known."""
        tables = []
        for track, origins in (
            (self.errors[gauge], self._origins),
            (self._read[gauge], np.array([self.now])),
        ):
            times = np.subtract.outer(origins, lags)
            seen = times <= track.latest(origins)[:, None] + 1e-6 * self.step
            tables.append(np.where(seen, track(times, 4.5 * self.step), np.nan))
        return np.vstack(tables)


def tamed(misses: Floats) -> Floats:
    """Cut off the wildest misses, lest a day of bad boundary values widen weeks of intervals."""
    limit = 5 * np.quantile(np.abs(misses), 0.75) if len(misses) else 0.0
    return misses.clip(-limit, limit)


def _error(rows: Floats) -> Track:
    return Track(rows[:, at.T], rows[:, at.READING] - rows[:, at.ALONE])


def _regress(x: Floats, y: Floats, cases: Floats) -> tuple[Floats, Floats]:
    """Robust ridge regression: each case's value, and each row's miss with its block left out."""
    usable = ~np.isnan(cases).all(axis=0) & (np.isnan(x).mean(axis=0) < 0.5)
    x, cases = x[:, usable], cases[:, usable]
    mean, size = np.nanmean(x, axis=0), np.nanstd(x, axis=0) + 1e-9
    x, cases = (np.nan_to_num((each - mean) / size) for each in (x, cases))
    if not usable.any():
        return np.full(len(cases), y.mean()), y - y.mean()
    # What is beyond all experience, such as a record flood, is taken as the most so far.
    cases = cases.clip(x.min(axis=0), x.max(axis=0))

    # Huber's weights, lest a few bad readings or one bore decide the coefficients.
    coef, intercept = _ridge.path(_ridge.sums(x, y), np.array([0.01 * len(y)]), True)
    first = np.abs(y - x @ coef[:, 0] - intercept)
    weight = 1 / np.maximum(first / (first.mean() + 1e-30), 1)
    weighted = np.column_stack([x, y, np.ones(len(y))]) * np.sqrt(weight)[:, None]

    total, penalties = weighted.T @ weighted, len(y) * _PENALTIES
    misses = np.empty((len(y), len(penalties)))
    for block in _validation.blocks(np.arange(len(y)), _FOLDS):
        coef, intercept = _ridge.path(total - weighted[block].T @ weighted[block], penalties, True)
        misses[block] = y[block, None] - x[block] @ coef - intercept
    best = (weight @ misses**2).argmin()
    coef, intercept = _ridge.path(total, penalties[[best]], True)
    return cases @ coef[:, 0] + intercept, misses[:, best]
