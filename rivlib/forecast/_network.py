"""From a network's records to forecasts: check the readings, fill the gaps, and blend."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rivlib import _checks
from rivlib._checks import Floats
from rivlib._progress import progress
from rivlib._storage import saveable_part
from rivlib.forecast._blend import Blend
from rivlib.forecast._features import Columns, ladder
from rivlib.forecast._fill import Normal
from rivlib.forecast._members import Sample
from rivlib.forecast._records import DAY, Records
from rivlib.forecast._telemetry import Flags, Habits, Ints, Screened

_FEWEST_ROWS, _MOST_ROWS = 200, 30_000
_DOUBT = 1.2  # the least widening when an input is lost, for what the normal law leaves out
# A normal error's mean size, squared, is 2/π of its variance. Above, allow for an unseen flood.
_UNSEEN = np.array([2 / np.pi, 2.5])


class Forecasts(NamedTuple):
    """Forecasts from some origins. An error is a quantile or a path, times its side's `usual`."""

    level: Floats  # (origin, lead)
    usual: Floats  # (below or above, origin, lead)
    quantiles: Floats
    paths: Floats
    notes: list[list[str]]  # for each origin

    def shifted(self, errors: Floats) -> Floats:
        """The levels at some scaled errors, as (error, origin, lead)."""
        errors = errors[:, None]
        return np.asarray(self.level + errors * np.where(errors < 0, *self.usual))


@saveable_part("forecast.Network")
@dataclass(frozen=True)
class Network:
    """All that the automatic forecaster learns."""

    names: list[str]  # the target, the other gauges, the rain
    habits: Habits
    columns: Columns
    past: Normal  # of the plain columns
    foretold: Floats  # the gauges' future changes and then the target's, from the plain columns
    to_come: Normal  # of what that leaves
    extremes: Floats  # (record, lowest or highest)
    strangest: Floats  # each gauge's largest `Normal.surprise`
    blend: Blend

    @classmethod
    def fit(
        cls, records: Records, names: list[str], gauges: int, horizon: int, seed: int
    ) -> tuple[Network, pd.DataFrame, bool]:
        """Learn from records, of which the first are `gauges`. The rest is as for `Blend.fit`."""
        # What the other gauges did after the target's last reading may be someone's test period.
        known = np.flatnonzero(np.isfinite(records.values[:, 0]))
        readings, count = records.values[: known.max(initial=0) + 1], len(known)
        days = records.step / DAY
        _require_rows(count, horizon)
        history = max(min(max(2 * horizon, 120 if days < 0.5 else 30), count // 12), 12)
        shared = np.isfinite(readings[known, 1:]).sum(axis=0)
        if shared.size and shared.min() < _FEWEST_ROWS // 2:
            raise ValueError(
                f"{names[1 + shared.argmin()]} and downstream share only {shared.min()} times. "
                "Give longer records that overlap, or leave that one out."
            )
        habits = Habits.of(readings, gauges, history)
        seen = habits.screen(readings)
        columns = Columns.of(seen, gauges, history, horizon, days)
        values = np.pad(seen.values - seen.shifts, [(0, horizon), (0, 0)], constant_values=np.nan)
        origins = _origins(seen, values[:, 0], horizon, seed)
        changes = values[origins[:, None] + np.arange(1, horizon + 1), 0] - values[origins, :1]
        rows = columns.plain(seen, records.clock, origins)

        with progress(2, "Fitting") as bar:
            # The last column is a size, which a normal law would misread.
            past, missing = Normal.of(rows[:, :-1]).beside(rows[:, -1]), np.isnan(rows)
            rows = past.fill(rows)[0]
            later = np.c_[columns.future(values, origins), changes]
            foretold = past.slopes(rows, later)
            to_come = Normal.of(later - rows @ foretold)
            bar.update()

            # A river that is nearly always flat must still have its floods forecast.
            rise = changes.max(axis=1)
            importance = 1.0 + (rise > np.percentile(rise, 90)) + (rows[:, 0] > columns.ramps[1])
            anchors = ladder(horizon, 10)[1:] - 1
            sample = Sample(
                columns,
                seen.values,
                origins,
                rows,
                missing,
                changes,
                anchors,
                importance,
                count * days,
            )
            blend, skill, helped = Blend.fit(sample, seed)
        extremes = np.nanpercentile(seen.values, [0, 100], axis=0).T
        strangest = past.surprise(rows, gauges).max(axis=0)
        network = cls(names, habits, columns, past, foretold, to_come, extremes, strangest, blend)
        return network, skill, helped

    def issue(self, records: Records, origins: Ints, future: Floats | None) -> Forecasts:
        """Forecast from each origin. `future` is the records continued, if they are to be used."""
        columns, seen = self.columns, self.habits.screen(records.values)
        late, horizon = seen.late[origins, 0], self.blend.quantiles.shape[1]
        if (late > origins).any():
            moment = records.clock[origins[late > origins][0]]
            raise ValueError(f"downstream has no value at or before the origin, {moment}.")
        rows = columns.plain(seen, records.clock, origins)
        astray = self._astray(rows)
        rows[:, : columns.gauges][astray] = np.nan
        missing = np.isnan(rows)

        # If the target is late, the forecast starts from its last reading and the changes since.
        own, lags = (columns.record == 0) & (columns.lag >= 0), columns.lags[0]
        unseen = ((late[:, None] - lags[:-1]) / np.diff(lags)).clip(0, 1)
        effect, extra = self.foretold[:, -horizon:], np.empty((len(rows), horizon))
        for spans in np.unique(spanned := np.count_nonzero(unseen, axis=1)):
            since, some = own & (columns.lag < lags[spans]), spanned == spans
            rows[some], extra[some] = self.past.fill(rows[some], effect + since[:, None])
        extra *= np.maximum(late / columns.history, 1)[:, None]
        start = records.values[origins - late, 0] + (rows[:, own] * unseen).sum(axis=1)
        change, usual = self.blend.predict(columns, rows, missing, seen.values, origins)

        variance = np.maximum(self.to_come.size[-horizon:] ** 2, 1e-300)
        widening = np.sqrt(1 + extra / variance)
        # The more is lost, the more the members would magnify the errors of what was filled in.
        linear = rows @ self.foretold
        expected = linear[:, -horizon:] + self.to_come.mean[-horizon:]
        change = expected + (change - expected) / widening**2
        notes = self._notes(seen, origins, missing, astray, widening.max(axis=1) > 1.1)
        doubted = np.array([bool(each) for each in notes])[:, None]
        usual = np.maximum(
            usual * np.maximum(widening, np.where(doubted, _DOUBT, 1)),
            np.sqrt(usual**2 + _UNSEEN[:, None, None] * extra),
        )
        if future is not None:
            news = np.c_[columns.future(future, origins), np.full(change.shape, np.nan)] - linear
            news, left = self.to_come.fill(news, np.eye(news.shape[1])[:, -horizon:])
            left = (left / variance).clip(0, 1)
            change = (linear + news)[:, -horizon:] + left * (change - expected)
            usual = usual * np.sqrt((left * variance + extra) / (variance + extra))
        self._note_extremes(seen, origins, missing[:, : columns.gauges], notes)
        return Forecasts(
            start[:, None] + change, usual, self.blend.quantiles, self.blend.paths, notes
        )

    def _astray(self, rows: Floats) -> Flags:
        """The gauges whose level is far from what the others suggest, as after a new datum."""
        gauges, each = self.columns.gauges, np.arange(len(rows))
        rows, astray = rows.copy(), np.zeros((len(rows), gauges), bool)
        reach = np.abs(self.extremes[:gauges] - self.columns.centre[:, None]).max(axis=1)
        for _ in range(min(gauges - 1, 2)):
            filled = self.past.fill(rows)[0]
            surprise = self.past.surprise(filled, gauges)
            if gauges == 2:  # either may be wrong, and the target's level is the one to keep
                surprise[:, 0] = 0
            worst = surprise.argmax(axis=1)
            # In a flood, and more so beyond the record, the gauges' relation is expected to bend.
            height = np.nan_to_num(np.abs(rows[:, :gauges]) / np.maximum(reach, 1e-300))
            height[each, worst] = 0
            unrest = self.columns.unrest(filled * (self.columns.lag >= 0))
            stir = unrest @ self.blend.members.restless / self.blend.alarm[0, 1]
            allowed = 2.5 * self.strangest[worst] * np.maximum(2 * height.max(axis=1), stir).clip(1)
            if not (found := surprise[each, worst] > np.maximum(allowed, 5)).any():
                break
            astray[each[found], worst[found]] = True
            rows[each[found], worst[found]] = np.nan
        return astray

    def _notes(
        self, seen: Screened, origins: Ints, missing: Flags, astray: Flags, wider: Flags
    ) -> list[list[str]]:
        """Say which inputs each forecast does without, and why."""
        columns, notes = self.columns, list[list[str]]([] for _ in origins)
        for i, name in enumerate(self.names):
            mine = (columns.record == i) & (columns.lag >= 0)
            lost, lags = missing[:, mine], columns.lag[mine]
            gappy = lost[:, lags <= columns.history // 8].any(axis=1) | lost.any(axis=1) & wider
            level = missing[:, i] if i < columns.gauges else np.zeros(len(origins), bool)
            for k in np.flatnonzero(gappy | level):
                now, late = origins[k], seen.late[origins[k], i]
                if seen.stuck[now, i]:
                    fault = f"has not moved for {late} steps, and may be stuck"
                elif seen.leaps[now, i]:
                    fault = "has just jumped by more than it ever did in training: a spike?"
                elif lost[k].all() and not np.isfinite(seen.values[now, i]):
                    fault = "has no recent reading"
                elif late or (lost[k, 0] and i >= columns.gauges):
                    fault = f"has its latest readings missing{f', for {late} steps' * bool(late)}"
                elif level[k] and astray[k, i]:
                    fault = "is at a level that does not fit the other gauges': a new datum?"
                elif level[k]:
                    fault = "has lately stepped to another level: a new datum?"
                else:
                    fault = "has earlier readings missing, or is just back from an outage"
                notes[k].append(
                    f"Gauge {name!r} {fault.rstrip('.')}{'.' * (fault[-1] != '?')} The forecast "
                    "does without what is in doubt, and its interval is wider."
                )
        return notes

    def _note_extremes(
        self, seen: Screened, origins: Ints, doubted: Flags, notes: list[list[str]]
    ) -> None:
        """Add the worst extrapolation at each origin."""
        low, high = self.extremes.T
        now = np.where(seen.late[origins] == 0, seen.values[origins], np.nan)
        now[:, : doubted.shape[1]][doubted] = np.nan
        excess = np.maximum(now - high, low - 0.1 * (high - low) - now)
        excess = np.nan_to_num(excess / np.maximum(high - low, 1e-12))
        for k in np.flatnonzero(excess.max(axis=1) > 0):
            i = excess[k].argmax()
            notes[k].append(
                f"Gauge {self.names[i]!r} reads {now[k, i]:g}, outside the training record "
                f"({low[i]:g} to {high[i]:g}): this is an extrapolation."
            )


def _require_rows(count: int, horizon: int) -> None:
    if count < (needed := max(_FEWEST_ROWS, 8 * horizon)):
        raise ValueError(
            f"downstream has only {count} readings with {horizon} unbroken steps after them; "
            f"{needed} are needed. Give longer records or a shorter horizon."
        )


def _origins(seen: Screened, target: Floats, horizon: int, seed: int) -> Ints:
    """The times that have a trusted reading of the target, and its future to the horizon."""
    gaps = np.r_[0, np.cumsum(np.isnan(target))]
    origins = np.flatnonzero(seen.late[:, 0] == 0)
    origins = origins[gaps[origins + horizon + 1] == gaps[origins]]
    _require_rows(len(origins), horizon)
    chosen = np.random.default_rng(seed).permutation(origins)[:_MOST_ROWS]
    _checks.fits_in_memory("This fit", 160.0 * len(chosen) * horizon, "Use a longer step.")
    return np.sort(chosen)
