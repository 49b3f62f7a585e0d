"""An ensemble Kalman filter on the Saint-Venant solver."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rivlib import _checks, _contract, metrics
from rivlib._checks import Floats
from rivlib._progress import progress
from rivlib._storage import saveable
from rivlib._warnings import warn
from rivlib.assimilation import _boundaries, _forecast, _report, _sizes
from rivlib.assimilation import _record as at
from rivlib.assimilation._ensemble import Runs
from rivlib.assimilation._history import History
from rivlib.assimilation._report import Ledger
from rivlib.calibration import Fit
from rivlib.hydraulics import Boundary, Lateral, Model
from rivlib.hydraulics._stepper import Stepper

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@saveable(
    "assimilation.Filter",
    *("model", "manning", "members", "seed", "carry", "patience", "notes"),
    sizes="_sizes",
    fitted="_fitted",
    history="_history",
)
class Filter:
    """Let gauge readings correct a calibrated model, and forecast from the corrected state.

    An ensemble of runs, whose roughness and inflows wander, starts with the model at t = 0. Each
    reading corrects their stage, discharge, roughness and inflows along the whole reach. A forecast
    runs them on, and adds a regression's forecast of the error that is left at the gauges.

    Parameters
    ----------
    fit : rivlib.calibration.Fit
        It gives the model and its roughness, and from its misfit the size of every error.
    members, seed : int
        Size of the ensemble, and the seed of its noise.
    gauge_error : float or dict, optional
        Standard deviation of a reading: of a stage (m), or by "stage" and "discharge" (m³/s).
    roughness_drift, inflow_drift : float, optional
        Standard deviation of the slow drift in each, as a share of itself. 0 holds it fixed.
    carry : bool
        Whether to carry the gauges' remaining errors forward. False gives the plain filter.
    patience : int
        A reading may be at least this many updates late, and still count as if on time.

    Attributes
    ----------
    model, manning
        The model, with all the boundary values given so far, and the fitted roughness.
    notes : dict
        A copy of the fit's, saved with the filter.

    Examples
    --------
    A flume is fitted, and then grows a fifth rougher. One gauge is enough to find that out.

    >>> from rivlib import calibration, hydraulics
    >>> x = np.arange(50.0, 4000.0, 100.0)
    >>> model = hydraulics.Model(hydraulics.Channel.rectangular(x, -x / 1000, 5.0), 0.97, 4.0,
    ...     upstream=hydraulics.Discharge(4.0), downstream=hydraulics.NormalDepth())
    >>> def readings(manning):
    ...     t = 900.0 * np.arange(1, 41)
    ...     return pd.DataFrame({"x": 1e3, "t": t, "depth": model.run(t, manning).at(1e3, t)})
    >>> fit = calibration.fit(model, readings(0.03), tolerance=0.01, manning=(0.01, 0.05))
    >>> tracker = Filter(fit, inflow_drift=0).update(readings(0.036))
    >>> print(tracker.drift.roughness.iloc[-1].round(1))
    1.2
    >>> tracker.predict_frame(3000.0, tracker.t + 3600, "depth").value.round(1).tolist()
    [1.1]
    """

    def __init__(
        self,
        fit: Fit,
        *,
        members: int = 32,
        seed: int = 0,
        gauge_error: float | Mapping[str, float] | None = None,
        roughness_drift: float | None = None,
        inflow_drift: float | None = None,
        carry: bool = True,
        patience: int = 48,
    ) -> None:
        if not isinstance(fit, Fit):
            raise ValueError(f"fit is a {type(fit).__name__}; pass what calibration.fit returns.")
        self.model, self.manning, self.carry = fit.model, fit.manning, bool(carry)
        self.notes = dict(fit.notes)
        self.members = _checks.integer("members", members, at_least=2)
        self.seed = _checks.integer("seed", seed, at_least=0)
        self.patience = _checks.integer("patience", patience)
        size = 500 * (self.members + 100) * len(fit.model.channel) + 32 * self.members**2
        _checks.fits_in_memory("This filter", size, "Use fewer members.")
        self._fitted = _sizes.fitted_rows(fit)
        found = _sizes.from_fit(fit, self._fitted, Stepper(self.model, self.manning))
        self._sizes = _sizes.chosen(found, gauge_error, roughness_drift, inflow_drift)
        self._history = History.start(self._runs)

    def __repr__(self) -> str:
        updates = self._history.state.updates
        return f"Filter({self.members} members, {updates:,} updates, at t = {self.t:,.0f} s)"

    @cached_property
    def _runs(self) -> Runs:
        return Runs(Stepper(self.model, self.manning), self._sizes, self.members, self.seed)

    @property
    def t(self) -> float:
        """The present (s), which is the time of the last reading."""
        return self._history.state.t

    @property
    def known_until(self) -> float:
        """The last time (s) for which there are boundary values, and so a forecast."""
        return _boundaries.known_until(self.model)

    @property
    def gauges(self) -> Floats:
        """The positions (m) of the gauges that were fitted or have been read."""
        return np.union1d(self._fitted[:, at.X], self._history.record[:, at.X])

    @property
    def drift(self) -> pd.DataFrame:
        """What the filter has found, at each update's t, with standard deviations (``_sd``).

        ``roughness`` multiplies the fitted n. ``inflow`` (m³/s) adds to the upstream discharge,
        and ``lateral`` (m³/s) joins along the reach.
        """
        return _report.drift(self._history)

    @property
    def set_aside(self) -> pd.DataFrame:
        """The x, t, quantity, reading and reason of each reading that was not used."""
        return _report.set_aside(self._history.aside)

    @property
    def volume(self) -> Ledger:
        """The water account since t = 0, as a mean over the members."""
        return Ledger(*self._history.state.water.tolist())

    def update(
        self,
        readings: pd.DataFrame | None = None,
        *,
        upstream: Boundary | None = None,
        downstream: Boundary | None = None,
        lateral: Lateral | Sequence[Lateral] | None = None,
    ) -> Filter:
        """Take in readings, and move on to the last of them. If this raises, nothing has changed.

        A late or corrected reading, or a revised boundary value, makes the filter go back and do
        its last updates again. So the result is the same however the data are split into calls.

        Parameters
        ----------
        readings : pandas.DataFrame, optional
            Columns ``x`` (m), ``t`` (s), and any of ``stage``, ``depth`` and ``discharge``, in any
            order and at any times. NaN is a missing reading. One that has come before is skipped,
            and of two for one gauge and time the later counts.
        upstream, downstream, lateral : optional
            New values, of the model's own kinds, as in ``upstream=Discharge((times, flows))``.
            They replace the old from their first time on; a constant, from the present on.

        Returns
        -------
        Filter
            This filter.

        Warns
        -----
        rivlib.RivlibWarning
            If readings were set aside: see `set_aside`.
        """
        rows = np.empty((0, 4)) if readings is None else at.from_table(readings, self.model.channel)
        model, same_until = _boundaries.extend(self.model, self.t, upstream, downstream, lateral)
        _boundaries.require_cover(model, rows[:, at.T].max(initial=0), "A reading")
        runs, before = self._runs_of(model), self._history
        after = before.after(runs, rows, same_until, self.patience)
        warn(*_report.refusals(before.aside, after.aside))
        warn(*_report.revised_too_late(same_until, before))
        self.model, self._runs, self._history = model, runs, after
        return self

    def predict_frame(
        self,
        x: ArrayLike,
        t: ArrayLike,
        quantity: str = "stage",
        coverage: float = 0.95,
        *,
        scenarios: Sequence[Mapping[str, Any]] | None = None,
    ) -> pd.DataFrame:
        """Give the value, now or ahead, and an interval that should hold a reading of it.

        The filter stays as it was. The boundary values ahead are taken as known: if they are
        forecasts, give several `scenarios`, or the interval leaves their error out.

        Parameters
        ----------
        x, t : array_like
            Positions (m) and times (s), broadcast against each other. No t may be past.
        quantity : {"stage", "depth", "discharge"}
        coverage : float
            The interval's probability, for each point on its own.
        scenarios : sequence of dict, optional
            Equally likely futures, each with any of the boundary arguments of `update`.

        Returns
        -------
        pandas.DataFrame
            Columns ``value``, ``lower`` and ``upper``, in m or m³/s, a row for each point.
        """
        share = _checks.probability("coverage", coverage)
        places, times = _report.points(x, t, self.model.channel, self.t)
        futures = [self._forecast(places, times, quantity, each) for each in _futures(scenarios)]
        warn(*[doubt for each in futures for doubt in each.doubts][:1])
        return _report.band(futures, share, quantity, places, self.model.channel)

    def score(
        self, x: ArrayLike, t: ArrayLike, observed: ArrayLike, quantity: str = "stage"
    ) -> float:
        """Return the Nash-Sutcliffe efficiency of `predict_frame` against `observed`."""
        return metrics.nse(np.ravel(observed), self.predict_frame(x, t, quantity).value.to_numpy())

    def backtest(
        self,
        readings: pd.DataFrame,
        observed: pd.DataFrame,
        leads: ArrayLike = 0.0,
        coverage: float = 0.95,
    ) -> pd.DataFrame:
        """Replay `readings`, and predict each of `observed` from those at least a lead older.

        The filter stays as it was.

        Parameters
        ----------
        readings, observed : pandas.DataFrame
            As for `update`. The gauges of `observed` need not be among those read.
        leads : array_like
            Seconds. At 0, the readings of the same instant are used.
        coverage : float
            As for `predict_frame`.

        Returns
        -------
        pandas.DataFrame
            Columns lead, x, t, quantity, observed, value, lower, upper, and ``solver``: the value
            with no filter. A depth is given as a stage.
        """
        share, channel = _checks.probability("coverage", coverage), self.model.channel
        rows, wanted = (
            at.from_table(readings, channel),
            at.from_table(observed, channel, "observed"),
        )
        table = _report.cases(wanted, leads, np.union1d(rows[:, at.T], self.t), self.t)
        _boundaries.require_cover(self.model, wanted[:, at.T].max(), "A reading")
        replay, done, found = copy.copy(self), -np.inf, np.empty((len(table), 4))
        doubts: tuple[str, ...] = ()
        origins: Any = table.groupby([table.pop("origin"), "quantity"]).indices
        with progress(len(origins), "Backtest") as bar:
            for (origin, quantity), chosen in sorted(origins.items()):
                new, done = rows[(rows[:, at.T] > done) & (rows[:, at.T] <= origin)], origin
                replay._history = replay._history.after(self._runs, new, np.inf, self.patience)
                x, t = table.x.to_numpy()[chosen], table.t.to_numpy()[chosen]
                future = replay._forecast(x, t, quantity, {})
                found[chosen] = np.c_[
                    _report.band([future], share, quantity, x, channel), future.alone
                ]
                doubts = doubts or future.doubts
                bar.update()
        warn(*_report.refusals(self._history.aside, replay._history.aside), *doubts)
        table[["value", "lower", "upper", "solver"]] = found
        return table

    def summary(self) -> _contract.Summary:
        """Return what the filter has found and assumes, its skill at the gauges, and its doubts."""
        return _report.summary(repr(self), self._history, self._sizes, self.volume)

    def plot(
        self, ax: Axes | None = None, *, x: float | None = None, lead: float | None = None
    ) -> Axes:
        """Draw a gauge's last readings, the solver alone, and the forecast with its 95% interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        x : float, optional
            The gauge (m). By default the middle one.
        lead : float, optional
            How far ahead to go (s). By default 12 readings, if the boundary values last.
        """
        (place, kind), rows = _report.one_gauge(self._history, x)
        usual = min(
            12 * (at.spacing(rows) or self._sizes.step),
            self.known_until - self.t,
        )
        t = self.t + np.linspace(
            0, usual if lead is None else _checks.number("lead", lead, above=0), 25
        )
        places, quantity = np.full(len(t), place), at.QUANTITIES[kind]
        future = self._forecast(places, t, quantity, {})
        band = _report.band([future], 0.95, quantity, places, self.model.channel)
        return _report.plot(_contract.axes(ax), rows, band.assign(t=t, solver=future.alone))

    def _runs_of(self, model: Model) -> Runs:
        if model is self.model:
            return self._runs
        return Runs(Stepper(model, self.manning), self._sizes, self.members, self.seed)

    def _forecast(
        self, x: Floats, t: Floats, quantity: str, future: Mapping[str, Any]
    ) -> _forecast.Forecast:
        kind = at.kind_and_base(quantity, x, self.model.channel)[0]
        model = _boundaries.extend(self.model, self.t, **future)[0]
        _boundaries.require_cover(model, t.max(), "A forecast")
        runs, history = self._runs_of(model), self._history
        if not self.carry:
            return _forecast.plain(runs, history.state, x, t, kind)
        held = _boundaries.held(model, kind)
        return _forecast.carried(
            runs, history.state, history.recent, self._fitted, x, t, kind, held
        )


def _futures(scenarios: Any) -> list[Mapping[str, Any]]:
    if scenarios is None:
        return [{}]
    keys = {"upstream", "downstream", "lateral"}
    listed = list(scenarios) if isinstance(scenarios, Sequence) else []
    if not listed or not all(isinstance(each, Mapping) and keys >= set(each) for each in listed):
        raise ValueError(
            "scenarios must be a list of dicts with the keys upstream, downstream or lateral, as "
            'in [{"upstream": Discharge(40.0)}, {"upstream": Discharge(60.0)}].'
        )
    return listed
