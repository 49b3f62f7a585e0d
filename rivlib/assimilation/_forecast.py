"""Forecast from the present state: run the members on, then add the error left at the gauges.

At a gauge there are two forecasts: the members' mean, and the solver alone plus a regression on its
past errors. They are weighed by how the trial forecasts did at the same lead. Between the gauges,
the regression's part fades with distance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.assimilation import _between
from rivlib.assimilation import _record as at
from rivlib.assimilation._carry import Carried, Carry, Track, tamed
from rivlib.assimilation._ensemble import ALONE, Runs, State

_PRIOR = 8.0  # how many trials it takes to outweigh the starting belief in the regression
_ENOUGH = 30  # readings of each gauge, after which the record speaks instead of the fit


@dataclass(frozen=True, eq=False)
class Forecast:
    """A normal distribution for a reading at each point, and the value of the solver alone."""

    mean: Floats
    variance: Floats
    alone: Floats
    doubts: tuple[str, ...] = ()


def plain(runs: Runs, state: State, x: Floats, t: Floats, kind: int) -> Forecast:
    """The ensemble's own forecast."""
    field = _Field(runs, state, x, t, kind)
    mean, variance, alone = field.at(x, t)
    # A discharge is known to a share of itself, so a large one is less sure than the usual.
    scale = np.maximum(np.abs(mean) / runs.sizes.flow, 1) if kind == at.DISCHARGE else 1
    return Forecast(mean, variance + (scale * runs.sizes.gauge[kind]) ** 2, alone)


def carried(
    runs: Runs,
    state: State,
    record: Floats,
    fitted: Floats,
    x: Floats,
    t: Floats,
    kind: int,
    held: list[float],
) -> Forecast:
    """The forecast with the gauges' errors carried forward. Boundaries fix the value at `held`."""
    sizes = runs.sizes
    used = at.settled(at.used(record), sizes.step)
    own = {gauge: rows for gauge, rows in at.by_gauge(used) if gauge[1] == kind}
    places = np.union1d([g[0] for g in own], fitted[fitted[:, at.KIND] == kind, at.X])
    if not len(places):
        return plain(runs, state, x, t, kind)
    step = at.spacing(used)
    step = step if step and state.updates > 3 * _ENOUGH else max(step, sizes.step)
    carry = Carry(used, fitted, state.t, step, sizes.period, at.TRIAL_LENGTHS[-1] * step)
    field = _Field(runs, state, np.r_[x, places], np.r_[t, t - step, t - 2 * step], kind)
    gauges = [
        _Gauge((place, kind), own.get((place, kind), used[:0]), record, carry, field, runs)
        for place in places
    ]

    noise = sizes.noise[kind]
    apart = float(np.diff(places).mean() if len(places) > 1 else np.ptp(runs.stepper.x) / 2)
    errors = [carry.errors[place, kind] for place in places]
    reach = _between.reach_of(_between.pairs(errors, step), noise, apart)
    added, shared = np.zeros(len(x)), np.zeros((4, len(x)))
    weights = _between.weights(x, places, held, reach)
    nearby = _between.weights(x, places, held, min(reach, apart / 4))
    for gauge, fading, near in zip(gauges, weights, nearby, strict=True):
        straight = np.interp(x, places, places == gauge.gauge[0])
        if (here := straight > 0).any():
            times, which = np.unique(t[here], return_inverse=True)
            found = gauge.forecast(times)[:, which]
            added[here] += fading[here] * found[0] + near[here] * found[1]
            shared[:, here] += straight[here] * found[2:]

    trust, skill, missed, spread = shared
    # Where the regression fades, the members take over, as far as they have beaten the solver.
    trust *= 1 - skill * (1 - weights.sum(axis=0))
    differ = min(_difference(each, step) for each in (errors, [g.left for g in gauges]))
    mean, variance, alone = field.at(x, t)
    # Both the gauges and the members tell how much less is known at x than at a gauge.
    extra = np.maximum(_between.unseen(x, places, differ - 2 * noise**2, apart), variance - spread)
    # Neither sees a local error of survey, which the fit measured by leaving gauges out.
    away = np.minimum(4 * np.abs(x - places[:, None]).min(axis=0) / apart, 1)
    extra = np.maximum(extra, away * np.interp(x, sizes.between[-1], sizes.between[kind] ** 2))
    doubts = _beyond(field, fitted, kind, sizes.misfit[kind]) if (away > 0.5).any() else ()
    return Forecast(mean + trust * (alone - mean) + added, missed + extra, alone, doubts)


def _beyond(field: _Field, fitted: Floats, kind: int, misfit: float) -> tuple[str, ...]:
    """Doubt a flood well above the calibration's, in which the errors between gauges may grow."""
    for (x, _), rows in at.by_gauge(fitted[fitted[:, at.KIND] == kind]):
        then = rows[:, at.ALONE]
        peak = field.alone(x).max()
        if peak > then.max() + max(0.2 * np.ptp(then), 3 * misfit):
            return (
                f"The {at.QUANTITIES[kind]} at x = {x:g} m reaches {peak:.4g}, but only "
                f"{then.max():.4g} in the calibration. Between the gauges, the interval is likely "
                "to be too narrow.",
            )
    return ()


def _difference(errors: list[Track], step: float) -> float:
    """The mean square difference of neighbours' errors. With no pair, they count as unrelated."""
    if (both := _between.pairs(errors, step)).size:
        return float(np.mean(tamed(both[0] - both[1]) ** 2))
    return 2 * float(np.mean(np.concatenate([each.values for each in errors]) ** 2))


class _Field:
    """The runs' values at some places and times ahead."""

    def __init__(self, runs: Runs, state: State, x: Floats, t: Floats, kind: int) -> None:
        times = np.unique(np.r_[t, [state.t] * bool(state.updates)].clip(state.t))
        distinct = np.diff(times, prepend=-np.inf) > 1e-6 * runs.sizes.step
        self.x, self.times = np.unique(x), times[distinct]
        size = 48 * len(state.depth) * len(self.x) * len(self.times)
        _checks.fits_in_memory("This forecast", size, "Ask for fewer places or times at once.")
        values = runs.advance(state, self.times, self.x, np.full(len(self.x), kind))[1]
        members = values[: runs.members]
        self._table = np.array([members.mean(axis=0), members.var(axis=0, ddof=1), values[ALONE]])

    def at(self, x: Floats | float, t: Floats | float) -> Floats:
        """The members' mean and variance, and the solver alone."""
        return self._table[
            :, np.searchsorted(self.times, t, "right") - 1, np.searchsorted(self.x, x)
        ]

    def alone(self, x: float) -> Floats:
        """The solver alone at one place, at each of `times`."""
        return self._table[2, :, np.searchsorted(self.x, x)]


class _Gauge:
    """The two forecasts at one gauge, and the evidence for each."""

    def __init__(
        self, gauge: at.Gauge, rows: Floats, record: Floats, carry: Carry, field: _Field, runs: Runs
    ) -> None:
        self.gauge, self.rows, self.carry, self.field = gauge, rows, carry, field
        self.noise, self.misfit = runs.sizes.noise[gauge[1]], runs.sizes.misfit[gauge[1]]
        past = rows[rows[:, at.T] < carry.now]
        self.alone = Track(
            np.r_[past[:, at.T], field.times],
            np.r_[past[:, at.ALONE], field.alone(gauge[0])],
        )
        self.times, self.leads, self.misses, self.unaided = _trials(rows, record)

    @property
    def left(self) -> Track:
        """The error left by the roughness and inflow found: that of the longest trials."""
        rows = self.rows[self.rows[:, at.UPDATE] >= at.TRIAL_LENGTHS[-1]]
        if len(rows) < _ENOUGH:
            return self.carry.errors[self.gauge]
        return Track(rows[:, at.T], rows[:, at.READING] - rows[:, -1])

    def forecast(self, times: Floats) -> Floats:
        """Six rows: the regression's part, a local part, the regression's weight, the members'
        skill, the variance of the blend's miss, and that of the members.
        """
        carry, leads = self.carry, times - self.carry.now
        spread = self.field.at(np.full(len(times), self.gauge[0]), times)[1]
        (added, local, weight, skill), variance = np.zeros((4, len(times))), spread + self.misfit**2

        def blend(which: Any, found: Carried | None, alike: Any, lead: float) -> None:
            if found is not None:
                trials = self.times[alike] - lead, self.misses[alike]
                weight[which], variance[which] = _weigh(found, *trials, carry)
                added[which] = weight[which] * found.error
                ours, unaided = (np.sum(each[alike] ** 2) for each in (self.misses, self.unaided))
                skill[which] = 1 - ours / unaided if ours < unaided else 0.0

        if (far := (leads > carry.horizon) | carry.is_stale).any():
            found = carry.lasting(self.gauge, times[far], self.alone)
            blend(far, found, self.leads > carry.horizon / 2, 0.0)
        for i in np.flatnonzero(~far):
            if (unseen := leads[i] + carry.age(self.gauge)) < carry.step / 100:
                # What the members could not follow is noise, or else peculiar to the place.
                left = self.rows[:, at.READING] - self.rows[:, at.CORRECTED]
                share = 1 - self.noise**2 / (np.mean(tamed(left) ** 2) + 1e-30)
                local[i] = max(share, 0) * left[-1]
                variance[i] = self.noise**2 + min(spread[i], self.noise**2)
            else:
                nearest = np.clip(unseen, carry.step, carry.horizon)
                alike = np.abs(self.leads - nearest) <= carry.step / 2
                blend([i], carry.passing(self.gauge, leads[i], self.alone), alike, leads[i])
        return np.array([added, local, weight, skill, variance, spread])


def _trials(rows: Floats, record: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The time, lead and miss of every trial forecast of some rows, and the solver's own miss."""
    began = rows[:, [at.UPDATE]] // at.TRIAL_LENGTHS * at.TRIAL_LENGTHS - 1
    known = began >= record[:, at.UPDATE].min(initial=np.inf)
    origins = record[np.searchsorted(record[:, at.UPDATE], began[known]), at.T]
    times, read, alone = rows[np.nonzero(known)[0]].T[[at.T, at.READING, at.ALONE]]
    return times, times - origins, read - rows[:, at.TRIALS :][known], read - alone


def _weigh(found: Carried, origins: Floats, misses: Floats, carry: Carry) -> tuple[float, float]:
    """The regression's best weight against the ensemble, and the variance of the blend's miss."""
    # Large misses come in spells, such as a flood or spring tides, so the latest count as much
    # as all the rest.
    squares = tamed(found.misses) ** 2
    lately = np.exp(-np.abs(found.origins - carry.now) / carry.horizon)
    recent = (lately @ squares + _PRIOR * squares.mean()) / (lately.sum() + _PRIOR)
    usual = (recent + squares.mean()) / 2 + 1e-30
    theirs = Track(found.origins, found.misses)(origins, 2.5 * carry.step)
    ours, theirs = (tamed(each[~np.isnan(theirs)]) for each in (misses, theirs))
    apart, prior = ours - theirs, _PRIOR * usual
    weight = float(np.clip((ours @ apart + prior) / (apart @ apart + prior), 0, 1))
    blend = ours - weight * apart
    return weight, float(usual * (blend @ blend + prior) / (theirs @ theirs + prior))
