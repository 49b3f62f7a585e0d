"""A forecast that could be issued tonight, with nothing in it from after its origin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rivlib import _checks, _contract, series
from rivlib._checks import Floats
from rivlib._progress import progress
from rivlib._storage import saveable
from rivlib._threads import one_blas_thread
from rivlib._warnings import warn
from rivlib.forecast import _records, _version1
from rivlib.forecast._blend import LEAST_SKILL, PROBABILITIES
from rivlib.forecast._forecaster import Forecaster, by_lead, spread_out, target
from rivlib.forecast._members import NAMES
from rivlib.forecast._network import Forecasts, Network
from rivlib.forecast._records import Records
from rivlib.forecast._telemetry import Ints, bridged

_BATCH = 5000  # origins at a time


@saveable(
    "forecast.AutoForecaster",
    *("horizon_", "gauges_", "rain_", "unit_", "never_negative_", "range_", "notes_", "network_"),
)
class AutoForecaster(Forecaster):
    """Forecast a level or a discharge from its own past, any other gauges, and the rain.

    The change at each lead is forecast by least squares, by a robust regression whose coefficients
    shift as the river rises, by boosted trees and, if it earns a place, by a `SwitchingRegression`.
    They are blended by their errors on unseen blocks of the training record. The same errors,
    scaled by how restless the river is, give the intervals, whose upper tail is stretched to allow
    for floods that the record lacks. A record of a few weeks gets a more cautious forecast, and
    much wider intervals.

    Each input is checked at the time of issue. The forecast does without readings that are missing,
    stuck, spiked or on a new datum; it then widens its interval, and warns.

    Parameters
    ----------
    horizon : int or str
        Steps ahead, or a time such as "24h".
    seed : int
        For the trees, and the past errors that `exceedance` replays.
    step : str, optional
        Such as "1h". By default, the longest sampling step among the gauges.
    quantity : {"stage", "discharge"}, optional
        What is forecast. Unless it is a stage, a record that has never been negative is never
        forecast to be.

    Attributes
    ----------
    step_ : pandas.Timedelta
    horizon_ : int
        In steps.
    gauges_, rain_ : list of str
        The columns that it reads. A lone Series is called "upstream" or "rain".
    skill_ : pandas.DataFrame
        For each lead, on unseen blocks: the mean absolute error ``mae``, that of ``persistence``
        and that of a regression on the ``own_gauge`` alone; ``skill``, the share of persistence's
        error removed; and ``skill_low`` to ``skill_high``, where it may lie in another period.
    notes_ : list of str
        Where the model has little or no skill.
    range_ : numpy.ndarray
        The lowest and highest training value at each of `gauges_`, and then downstream.
    """

    def __init__(
        self,
        horizon: int | str = 64,
        seed: int = 0,
        *,
        step: str | None = None,
        quantity: str | None = None,
    ) -> None:
        self.horizon, self.seed, self.step, self.quantity = horizon, seed, step, quantity

    @_contract.fitting
    @one_blas_thread()
    def fit(
        self, upstream: Any, downstream: Any = None, *, rain: Any = None, y: Any = None
    ) -> AutoForecaster:
        """Learn from records with NaN in their gaps, each in any unit and on any datum.

        Parameters
        ----------
        upstream : pandas.Series or pandas.DataFrame or None
            Levels or discharges at other gauges, on the river or its tributaries.
        downstream, y : pandas.Series
            The record to forecast, under either name.
        rain : pandas.Series or pandas.DataFrame, optional
            The depth that fell in the interval up to each time.
        """
        seed, record = _checks.integer("seed", self.seed, at_least=0), target(downstream, y)
        quantity = _checks.choice("quantity", self.quantity or "stage", ("stage", "discharge"))
        gauges, wet = _records.named("upstream", upstream), _records.named("rain", rain)
        step = None if self.step is None else _records.span("step", self.step)
        records = _records.on_one_clock(
            record, [*gauges.items()], [*wet.items()], step, hold=bool(step)
        )
        self.step_, self.gauges_, self.rain_ = records.step, list(gauges), list(wet)
        if isinstance(self.horizon, int | float | np.number) and np.ndim(self.horizon) == 0:
            self.horizon_ = _checks.integer("horizon", self.horizon)
        else:
            self.horizon_ = int(np.ceil(_records.span("horizon", self.horizon) / self.step_))
        stated = "m" if self.quantity and quantity == "stage" else "unit of the record"
        self.unit_ = str(record.attrs.get("units") or stated)
        self.never_negative_ = bool(record.min() >= 0 and "m" not in (stated, self.unit_))

        names, count = ["downstream", *gauges, *wet], 1 + len(gauges)
        network, self.skill_, helped = Network.fit(records, names, count, self.horizon_, seed)
        self.network_: Any = network
        self.range_ = np.roll(network.extremes[:count], -1, axis=0)
        self.notes_ = _weaknesses(self.skill_)
        if len(names) > 1 and not helped:
            self.notes_.append(
                "What is given upstream adds no skill at any lead. Is it upstream, on this river?"
            )
        warn(*self.notes_)
        return self

    def predict_frame(
        self, upstream: Any, downstream: pd.Series, coverage: float = 0.95, **inputs: Any
    ) -> pd.DataFrame:
        """Give the ``value``, ``lower`` and ``upper`` at each lead. See `forecast` for the rest."""
        level = _checks.probability("coverage", coverage)
        table = self.forecast(upstream, downstream, level=level, **inputs)
        return table.rename(columns={"level": "value"})

    def forecast(
        self,
        upstream: Any,
        downstream: pd.Series,
        *,
        rain: Any = None,
        upstream_forecast: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Forecast from the last time in any record.

        Parameters
        ----------
        upstream, downstream, rain
            As for `fit`, up to the origin. The last 120 steps are enough, or twice the horizon.
        upstream_forecast : pandas.Series or pandas.DataFrame, optional
            Someone else's forecast for some of the gauges, to the horizon. It is taken as true,
            so the interval leaves its errors out.
        level : float
            The probability that the interval holds.

        Returns
        -------
        pandas.DataFrame
            ``level``, ``lower`` and ``upper`` at each step after the origin, in the unit of
            `downstream`. Any doubts are in ``attrs["notes"]``.
        """
        issued, floor, times = self._latest(upstream, downstream, rain, upstream_forecast)
        table = pd.DataFrame({k: x[0] for k, x in _bands(issued, level, floor).items()}, times)
        table.attrs["notes"] = [*self.notes_, *issued.notes[0]]
        return table

    def exceedance(
        self,
        upstream: Any,
        downstream: pd.Series,
        warning_level: float,
        *,
        rain: Any = None,
        upstream_forecast: Any = None,
    ) -> pd.DataFrame:
        """Give the probability of passing `warning_level`. The rest is as for `forecast`.

        Returns
        -------
        pandas.DataFrame
            ``at``, the probability of being above it at each time, and ``by``, of having been so
            at any step up to then. Both come from past errors, so below 1% they say only "small".
        """
        mark = _checks.number("warning_level", warning_level)
        issued, floor, times = self._latest(upstream, downstream, rain, upstream_forecast)
        spread, paths = (
            issued.shifted(x)[:, 0].clip(floor) for x in (issued.quantiles, issued.paths)
        )
        at = np.array([1 - np.interp(mark, each, PROBABILITIES) for each in spread.T])
        by = (np.maximum.accumulate(paths, axis=1) > mark).mean(axis=0)
        return pd.DataFrame({"at": at, "by": np.maximum(by, np.maximum.accumulate(at))}, times)

    @one_blas_thread()
    def backtest(
        self,
        upstream: Any,
        downstream: pd.Series,
        origins: Any,
        *,
        rain: Any = None,
        level: float = 0.95,
        known_upstream: bool = False,
    ) -> pd.DataFrame:
        """Issue the forecast that `forecast` would have given at each of some past times.

        Parameters
        ----------
        upstream, downstream, rain
            The whole records.
        origins : pandas.DatetimeIndex, or one time
            For an honest score, they come after the training record. From a lone time on, up to
            500 are spread over the readings.
        level : float
            The probability that the interval holds.
        known_upstream : bool
            Use the other gauges' measured future. The result is then not forecast skill: it shows
            what perfect forecasts of them would change.

        Returns
        -------
        pandas.DataFrame
            A row for each ``origin`` and ``lead``: ``time``, ``level``, ``lower``, ``upper``,
            ``observed``, ``persistence`` (the latest reading at the origin) and ``doubtful``
            (`forecast` would have warned).
        """
        records = self._read(upstream, downstream, rain)
        clock, horizon = records.clock, self.horizon_
        if np.ndim(origins) == 0:
            origins = spread_out(clock[np.isfinite(records.values[:, 0]) & (clock >= origins)])
        origins = pd.DatetimeIndex(origins)
        places = clock.get_indexer(origins)
        if not len(places) or places.min() < 0:
            raise ValueError(
                f"origins must be one or more times on the records' clock, every {self.step_} from "
                f"{clock[0]} to {clock[-1]}, and zoned if they are."
            )
        values = np.pad(records.values, [(0, horizon), (0, 0)], constant_values=np.nan)
        latest: Any = pd.Series(values[:, 0]).ffill().to_numpy()
        parts = []
        with progress(len(places), "Forecasting") as bar:
            for some, issued in self._issue(records, places, values if known_upstream else None):
                doubtful = np.repeat([bool(each) for each in issued.notes], horizon)
                parts.append(
                    _bands(issued, level, self._floor(latest[some])) | {"doubtful": doubtful}
                )
                bar.update(len(some))
        columns = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
        ahead, doubtful = places[:, None] + np.arange(1, horizon + 1), columns.pop("doubtful")
        return by_lead(origins, self.step_, **columns).assign(
            time=records.times(horizon)[ahead.ravel()],
            observed=values[ahead.ravel(), 0],
            persistence=latest[places].repeat(horizon),
            doubtful=doubtful,
        )

    def summary(self) -> _contract.Summary:
        """Tabulate each member's share of the blend, in each state of the river, over all leads."""
        _checks.fitted(self)
        shares = np.zeros((len(NAMES), 3))
        if isinstance(self.network_, Network):
            found = self.network_.blend.shares.mean(axis=2).T
            shares[: len(found)] = found
        else:
            shares[0] = 1
        inputs = ", ".join([*self.gauges_, *self.rain_]) or "its own past"
        return self._summary(
            f"Blend of forecasts ({self.unit_}) from {inputs}",
            pd.DataFrame(shares.round(2), NAMES, ["calm", "restless", "in flood"]),
        )

    def _unit(self) -> str:
        return self.unit_

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        parts = state.pop("features_"), state.pop("models_")
        inputs = {"gauges_": ["upstream"], "rain_": [], "unit_": "m", "never_negative_": False}
        fit = {"horizon_": state["horizon"], "doubts_": state["notes_"], "network_": parts}
        return {"step": None, "quantity": None} | state | inputs | fit

    def _replay(self, upstream: Any, downstream: pd.Series, start: Any, rain: Any = None) -> Any:
        return self.backtest(upstream, downstream, start, rain=rain)

    def _read(self, upstream: Any, downstream: Any, rain: Any, last: int | None = None) -> Records:
        _checks.fitted(self)
        inputs = []
        for name, given, names in (
            ("upstream", upstream, self.gauges_),
            ("rain", rain, self.rain_),
        ):
            found = _records.named(name, given, names)
            inputs.append([(each, found.get(each)) for each in names])
        record = series.check(downstream, "downstream")
        return _records.on_one_clock(
            record, inputs[0], inputs[1], self.step_, last, bool(self.step)
        )

    def _floor(self, latest: Floats) -> Floats:
        return np.where(self.never_negative_ & (latest >= 0), 0, -np.inf)[:, None]

    def _latest(
        self, upstream: Any, downstream: pd.Series, rain: Any, supplied: Any
    ) -> tuple[Forecasts, Floats, pd.DatetimeIndex]:
        _checks.fitted(self)
        records = self._read(upstream, downstream, rain, 5 * max(self.horizon_, 60))
        count, future = len(records.clock), None
        times = records.times(self.horizon_)[count:]
        if supplied is not None:
            ahead = np.c_[
                np.full(len(times), np.nan), _records.supplied(supplied, self.gauges_, times)
            ]
            future = np.vstack([records.values[:, : ahead.shape[1]], ahead])
            if isinstance(self.network_, Network):
                future = np.transpose([bridged(each, np.inf) for each in future.T])
        _, issued = next(self._issue(records, np.array([count - 1]), future))
        warn(*issued.notes[0])
        return issued, self._floor(downstream.dropna().to_numpy(float)[-1:]), times

    def _issue(
        self, records: Records, origins: Ints, future: Floats | None
    ) -> Iterator[tuple[Ints, Forecasts]]:
        size = _BATCH if isinstance(self.network_, Network) else 1
        for some in np.split(origins, range(size, len(origins), size)):
            if isinstance(self.network_, Network):
                yield some, self.network_.issue(records, some, future)
            else:
                end, (features, models) = some[0] + 1, self.network_
                ahead = None if future is None else future[end : end + self.horizon_, 1]
                past = records.values[:end]
                yield (
                    some,
                    _version1.issue(features, models, self.range_, self.horizon_, past, ahead),
                )


def auto(
    upstream: Any,
    downstream: pd.Series,
    horizon: int | str = 64,
    *,
    rain: Any = None,
    seed: int = 0,
    step: str | None = None,
    quantity: str | None = None,
) -> AutoForecaster:
    """Fit an `AutoForecaster`, whose page explains the arguments.

    Examples
    --------
    A river that repeats its upstream gauge five hours later:

    >>> hours = pd.date_range("2024-01-01", periods=2000, freq="h")
    >>> upstream = pd.Series(np.random.default_rng(0).normal(0, 0.02, 2000).cumsum(), hours)
    >>> model = auto(upstream, upstream.shift(5), horizon="3h")
    >>> ahead = model.predict_frame(upstream[:1500], upstream.shift(5)[:1500])
    >>> bool(np.allclose(ahead.value, upstream.iloc[1495:1498], atol=0.001))
    True
    """
    model = AutoForecaster(horizon, seed, step=step, quantity=quantity)
    return model.fit(upstream, downstream, rain=rain)


def _bands(issued: Forecasts, level: float, floor: Floats) -> dict[str, Floats]:
    if not 0 < _checks.number("level", level) <= 0.999:
        raise ValueError(f"level is a probability, such as 0.95, and at most 0.999; not {level}.")
    tails = [(1 - level) / 2, (1 + level) / 2]
    errors = np.transpose([np.interp(tails, PROBABILITIES, each) for each in issued.quantiles.T])
    lower, upper = issued.shifted(errors)
    columns = issued.level, np.minimum(lower, issued.level), np.maximum(upper, issued.level)
    return dict(zip(("level", "lower", "upper"), np.maximum(columns, floor), strict=True))


def _weaknesses(skill: pd.DataFrame) -> list[str]:
    notes, weak = [], skill.skill < LEAST_SKILL
    if weak.any():
        first, last = skill.index[weak][[0, -1]]
        notes.append(
            f"At {weak.sum()} of {len(skill)} leads, between {first} and {last}, the model showed "
            "next to no skill over persistence on unseen blocks."
        )
    if len(unsure := skill[~weak & (skill.skill_low < -LEAST_SKILL)]):
        worst = unsure.sort_values("skill_low").iloc[0]
        notes.append(
            f"At {len(unsure)} of {len(skill)} leads the record is too short or too uneven to be "
            f"sure of any skill. At lead {worst.name} it is {worst.skill:.0%}, but in another "
            f"period may be {worst.skill_low:.0%} to {worst.skill_high:.0%}."
        )
    return notes
