"""How large the errors of a model and its gauges are, as judged from a calibration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rivlib import _checks
from rivlib._checks import Floats
from rivlib._storage import saveable_part
from rivlib.assimilation import _record as at
from rivlib.calibration import Fit
from rivlib.hydraulics import GRAVITY, Discharge
from rivlib.hydraulics._channel import bracket
from rivlib.hydraulics._stepper import Stepper

# Each source of error is sized to explain this share of the fit's lasting misfit. They were chosen
# on twin experiments, and at gauges left out of the Seine's and the Mississippi's training periods.
# Members that follow the gauges closely pass an error on at the speed of a wave, as no
# interpolation does.
_ROUGHNESS, _INFLOW, _LATERAL, _LOCAL = 1.0, 0.5, 0.3, 0.2
_LEAST_DRIFT, _MOST = 0.1, 0.3  # shares; even a perfect fit must be able to follow a change
LEAST_INFLOW = 0.02  # of the usual discharge; the scale of an inflow's error where it has none
_PROBED = 200  # reading times over which the model's sensitivity is measured


@saveable_part("assimilation.Sizes")
@dataclass(frozen=True, eq=False)
class Sizes:
    """Standard deviations and time scales. A pair is for stage (m), then discharge (m³/s).

    Roughness and inflows err by shares of themselves. Each has a passing error, which lasts about
    `memory`; roughness and the inflow at the head also have a slow drift.
    """

    noise: Floats  # a pair: what is new in each reading
    gauge: Floats  # a pair: that, and what is too local for the model to follow
    misfit: Floats  # a pair: all that parts the solver from a gauge
    roughness: float
    inflow: float
    lateral: float
    roughness_drift: float
    inflow_drift: float
    memory: float  # s
    step: float  # s between readings
    period: float  # s; of the tide, or any such cycle, and 0 if there is none
    flow: float  # m³/s, a usual discharge
    between: Floats  # rows of stage, discharge and x: the fit's added error away from its gauges


def fitted_rows(fit: Fit) -> Floats:
    """The readings of a fit, with the solver's values, as the first columns of a record."""
    table, parts = fit.readings, []
    for quantity, own in table.groupby("quantity"):
        kind, base = at.kind_and_base(str(quantity), own.x.to_numpy(), fit.model.channel)
        columns = own.t, own.x, np.full(len(own), kind), own.observed + base, own.value + base
        parts.append(np.column_stack(columns))
    rows = at.ordered(np.vstack(parts))
    return at.settled(rows, at.spacing(rows)) if rows[:, at.T].any() else rows


def from_fit(fit: Fit, rows: Floats, stepper: Stepper) -> Sizes:
    """Make each source of error large enough to explain a share of the fit's lasting misfit."""
    times = np.unique(rows[rows[:, at.T] > 0, at.T])
    step = at.spacing(rows) or _crossing(stepper) / 4
    # A steady water line has no times.
    flow, depth, response = _probe(
        stepper, rows, times[:_PROBED] if len(times) else np.array([20 * step])
    )

    # With no gauge of a kind, take a stage as good to 0.5% of the depth, a discharge to 5%.
    noise, misfit = np.array([[0.005 * depth, 0.05 * flow]] * 2)
    usual = np.full(2, np.inf)
    errors = {gauge: own[:, at.READING] - own[:, at.ALONE] for gauge, own in at.by_gauge(rows)}
    for kind in {gauge[1] for gauge in errors}:
        alike = [each for gauge, each in errors.items() if gauge[1] == kind]
        misfit[kind] = max(_rms(np.concatenate(alike)), noise[kind] / 20)
        # Second differences leave out a smooth error, and hold six times the variance of noise.
        bends = np.concatenate([np.diff(each, 2) for each in alike]) / np.sqrt(6)
        found = misfit[kind]
        if len(bends) >= 5:
            found = _rms(bends)
            # The median leaves out what is sudden but real, such as a mistimed bore.
            usual[kind] = max(1.483 * np.median(np.abs(bends)), noise[kind] / 20, found / 4)
        noise[kind] = np.clip(found, noise[kind] / 20, misfit[kind])
    lasting = np.sqrt(misfit**2 - noise**2)
    kind = int(rows[:, at.KIND].min())
    needed = max(lasting[kind], noise[kind]) / np.maximum(response[:, kind], 1e-12)
    needed[1] *= isinstance(fit.model.upstream, Discharge)
    passing = np.minimum(needed * [_ROUGHNESS, _INFLOW, _LATERAL], _MOST)
    slow = np.clip(needed[:2], _LEAST_DRIFT, _MOST) * (needed[:2] > 0)
    memory = 2 * max(float(np.nan_to_num(fit.gauges.memory).mean()), 2 * step)
    noise = np.minimum(noise, usual)
    x = np.union1d(stepper.x, rows[:, at.X])
    return Sizes(
        noise,
        np.hypot(noise, _LOCAL * lasting),
        misfit,
        roughness=float(passing[0]),
        inflow=float(passing[1]),
        lateral=float(passing[2]),
        roughness_drift=float(slow[0]),
        inflow_drift=float(slow[1]),
        memory=memory,
        step=step,
        period=_period(rows, step),
        flow=flow,
        between=np.array([fit.error_between(x), fit.error_between(x, "discharge"), x]),
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.nan_to_num(values) ** 2)))


def _crossing(stepper: Stepper) -> float:
    """Roughly the time (s) that a small wave takes to cross the reach."""
    return float(np.ptp(stepper.x) / np.sqrt(GRAVITY * max(stepper.depth.mean(), 0.01)))


def _probe(stepper: Stepper, rows: Floats, times: Floats) -> tuple[float, float, Floats]:
    """The usual discharge and depth, and the gauges' response as (source, kind).

    The sources are unit relative changes in roughness, inflow and lateral inflow.
    """
    nudge = 0.02 * np.eye(4, 3, -1)
    depth, discharge = (np.tile(each, (4, 1)) for each in (stepper.depth, stepper.discharge))
    plain = stepper.advance(depth[:1], discharge[:1], 0.0, times)
    flow = max(_rms(plain.discharge), 1e-6)
    leg = stepper.advance(
        depth,
        discharge,
        0.0,
        times,
        factor=1 + nudge[:, 0],
        inflow=nudge[:, 1] * max(_rms(plain.discharge[..., 0]), LEAST_INFLOW * flow),
        lateral=np.outer(nudge[:, 2], flow * stepper.length / stepper.length.sum()),
    )
    x = np.unique(rows[:, at.X])
    found = [sample(stepper, leg.depth, leg.discharge, x, np.full(len(x), k)) for k in (0, 1)]
    response = [[_rms(each[source] - each[0]) / 0.02 for each in found] for source in (1, 2, 3)]
    return flow, _rms(plain.depth), np.array(response)


def sample(stepper: Stepper, depth: Floats, discharge: Floats, x: Floats, kind: Floats) -> Floats:
    """Stage or discharge at each x, from fields whose last axis is the solver's points."""
    left, right, weight = bracket(stepper.x, x)
    level, flow = (
        (1 - weight) * field[..., left] + weight * field[..., right] for field in (depth, discharge)
    )
    return np.where(kind == at.DISCHARGE, flow, level + np.interp(x, stepper.x, stepper.bed))


def _period(rows: Floats, step: float) -> float:
    """The period of a cycle that holds much of the movement of the solver's values, or 0."""
    own = max((own for _, own in at.by_gauge(rows)), key=len)
    times = own[-1, at.T] - step * np.arange(min(np.ptp(own[:, at.T]) // step, 4096))
    if len(times) < 24:
        return 0.0
    change = np.diff(np.interp(times, own[:, at.T], own[:, at.ALONE]))
    change -= change.mean()
    likeness = np.correlate(change, change, "full")[len(change) - 1 :][: len(change) // 3]
    # A cycle shows as a peak of the autocorrelation after it has first turned negative.
    beyond = np.where(np.minimum.accumulate(likeness) < 0, likeness, 0.0)
    lag = int(beyond[:-1].argmax())
    if beyond[lag] <= 0.6 * likeness[0]:
        return 0.0
    before, peak, after = likeness[lag - 1 : lag + 2]
    return float(
        step * (lag + np.clip((after - before) / (2 * (2 * peak - before - after)), -1, 1))
    )


def chosen(
    sizes: Sizes,
    gauge_error: float | Mapping[str, float] | None,
    roughness_drift: float | None,
    inflow_drift: float | None,
) -> Sizes:
    """Put the user's choices in place of the fit's. With no drift goes no passing error."""
    if gauge_error is not None:
        errors = gauge_error if isinstance(gauge_error, Mapping) else {"stage": gauge_error}
        gauge = sizes.gauge.copy()
        for name, error in errors.items():
            kind = int(_checks.choice("gauge_error's key", name, at.QUANTITIES) == "discharge")
            gauge[kind] = _checks.number("gauge_error", error, above=0)
        noise = np.where(gauge == sizes.gauge, sizes.noise, gauge)
        sizes = replace(sizes, gauge=gauge, noise=noise, misfit=np.maximum(sizes.misfit, gauge))
    for name, given, passing in (
        ("roughness_drift", roughness_drift, ["roughness"]),
        ("inflow_drift", inflow_drift, ["inflow", "lateral"]),
    ):
        if given is not None:
            share = _checks.within(name, _checks.number(name, given), 0, 1, "the shares")
            changes: dict[str, Any] = dict.fromkeys(passing * int(share == 0), 0.0)
            changes[name] = float(share)
            sizes = replace(sizes, **changes)
    return sizes
