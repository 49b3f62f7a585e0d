"""Twin experiments: the truth is another run of the solver."""

import warnings

import numpy as np
import pandas as pd
import pytest

from rivlib import RivlibWarning, calibration, metrics
from rivlib import hydraulics as hy
from rivlib.assimilation import Filter
from tests.assimilation import twin
from tests.assimilation.twin import GAUGES, HIDDEN, HOUR, TIMES, read


@pytest.mark.parametrize("scheme", ["implicit", "muscl"])
def test_a_wrong_roughness_and_a_wrong_inflow_are_recovered(scheme):
    truth = twin.truth(0.035, 8.0, scheme)
    flows = read(truth, [19e3], TIMES[1:81], "discharge", noise=1.0)
    tracker = Filter(twin.fit(scheme), gauge_error={"discharge": 1.0})
    tracker.update(pd.concat([read(truth, t=TIMES[1:81]), flows]))
    found = tracker.drift.iloc[-1]
    assert found.roughness * tracker.manning == pytest.approx(0.035, rel=0.03)
    assert found.inflow + found.lateral == pytest.approx(8, abs=1.5)
    ahead = read(truth, HIDDEN, TIMES[80:120], noise=0)
    assert tracker.score(ahead.x, ahead.t, ahead.stage) > 0.999
    assert twin.fit(scheme).score(ahead.x, ahead.t, ahead.stage) < 0.95
    assert abs(tracker.volume.error) < 1e-6 * abs(tracker.volume.updates)


def test_hidden_gauges_are_forecast_better_than_by_the_solver_and_the_intervals_hold():
    truth = twin.truth(0.034)
    hidden = read(truth, [*HIDDEN, 11e3], TIMES[50::5], seed=2)
    table = Filter(twin.fit()).backtest(read(truth), hidden, [0, 5 * HOUR])
    for _, part in table.groupby("lead"):
        assert metrics.rmsd(part.observed, part.value) < 0.02
        assert metrics.rmsd(part.observed, part.solver) > 0.1
        assert metrics.coverage(part.observed, part.lower, part.upper) >= 0.88
        assert (part.upper - part.lower).mean() < 0.12


def test_an_error_that_returns_with_each_tide_is_carried_forward():
    x, t = np.arange(1e3, 20e3, 2e3), HOUR * np.arange(200)
    phase = 2 * np.pi * t / (12.4 * HOUR)
    ends = {"upstream": hy.Discharge(50.0), "downstream": hy.Stage((t, 6 + np.sin(phase)))}
    model = hy.Model(
        hy.Channel.rectangular(x, 0.0, 80.0), 6.0, 50.0, scheme="implicit", step=HOUR, **ends
    )
    readings = read(model.run(t, 0.03), [5e3], t[1:])
    readings["stage"] += 0.1 * np.sin(3 * phase[1:])  # an overtide that the model lacks
    fit = twin.calibrate(model, readings[:140], manning=0.03)
    errors = {}
    for carry in (True, False):
        table = Filter(fit, carry=carry, members=8).backtest(
            readings[100:], readings[150::7], 6 * HOUR
        )
        errors[carry] = metrics.rmsd(table.observed, table.value)
    assert errors[True] < 0.025 and errors[False] > 0.06


def test_scenarios_widen_the_interval_to_hold_each_future():
    tracker = Filter(twin.fit()).update(read(twin.truth(), t=TIMES[1:41]))
    futures = [{"upstream": hy.Discharge(flow)} for flow in (30.0, 60.0)]
    when = tracker.t + 12 * HOUR
    low, high = (
        tracker.predict_frame(7e3, when, "discharge", scenarios=[each]) for each in futures
    )
    assert [low.value[0], high.value[0]] == pytest.approx([30, 60], rel=0.05)
    both = tracker.predict_frame(7e3, when, "discharge", 0.9, scenarios=futures)
    assert both.value[0] == pytest.approx((low.value[0] + high.value[0]) / 2)
    # The lowest 5% of the mixture is the lowest 10% of its lower half.
    alone = tracker.predict_frame(7e3, when, "discharge", 0.8, scenarios=futures[:1])
    assert both.lower[0] == pytest.approx(alone.lower[0], abs=0.01)


@pytest.mark.parametrize("scheme", ["implicit", "muscl"])
def test_depth_stays_positive_when_trusted_gauges_say_the_river_is_dry(scheme):
    readings = read(twin.truth(), t=TIMES[1:25], quantity="depth").assign(depth=0.0)
    readings["depth"] += 1e-6 * readings.index  # lest they count as stuck
    tracker = Filter(twin.fit(scheme), gauge_error=0.001, roughness_drift=0.5, inflow_drift=0.5)
    tracker.update(readings)
    least = tracker._history.state.depth.min()
    assert least > 0 or (least == 0 and scheme == "muscl")  # that scheme lets a bed run dry
    band = tracker.predict_frame(np.linspace(0, 24e3, 9), tracker.t, "depth")
    assert band.lower.min() >= 0 and band.value.mean() < 0.5


def test_spikes_and_a_stuck_gauge_are_set_aside_and_do_no_harm():
    clean = read(twin.truth(), t=TIMES[1:61])
    faulty, hours = clean.copy(), clean.t / HOUR
    spikes = (clean.x == GAUGES[0]) & hours.isin([5, 30, 31])
    stuck = (clean.x == GAUGES[2]) & hours.between(15, 24)
    faulty.loc[spikes, "stage"] += 0.8
    faulty.loc[stuck, "stage"] = clean.stage[stuck].iloc[0]
    faulty.loc[(clean.x == GAUGES[1]) & (hours == 45), "stage"] = -9999
    with pytest.warns(RivlibWarning, match=r"3 at x = 3000 m \(spike\)"):
        tracker = Filter(twin.fit()).update(faulty)
    hours = tracker.set_aside.groupby("reason").t.agg(lambda t: list(t / HOUR))
    assert hours["spike"][0] == 5 and hours["below the bed"] == [45]
    assert set(hours["stuck"]) == set(range(17, 25))
    assert "set aside" in tracker.summary().doubts[0]
    assert np.abs(tracker.drift.roughness - 1).max() < 0.1


def test_a_step_in_one_gauge_is_believed_once_it_has_lasted():
    readings = read(twin.truth(), t=TIMES[1:61])
    readings.loc[(readings.x == GAUGES[1]) & (readings.t > 10 * HOUR), "stage"] += 0.3
    with pytest.warns(RivlibWarning, match="spike"):
        tracker = Filter(twin.fit()).update(readings)
    assert list(tracker.set_aside.t / HOUR) == [11, 12, 13]
    assert any("11000 m stays +0.2" in doubt for doubt in tracker.summary().doubts)


def test_between_gauges_the_interval_is_no_narrower_than_the_fit_found_there():
    seen = read(twin.truth())
    seen["stage"] += seen.x.map(dict(zip(GAUGES, [0.1, -0.1, 0.1], strict=True)))
    with warnings.catch_warnings(action="ignore", category=RivlibWarning):
        fit = calibration.fit(
            twin.model(), seen, tolerance=0.05, manning=(0.01, 0.06), stretches=HIDDEN
        )
        band = Filter(fit).update(seen).predict_frame([*HIDDEN, GAUGES[1]], TIMES[-1])
    *between, at_gauge = (band.upper - band.lower) / 2 / 1.96
    found = fit.error_between(HIDDEN)
    assert (between >= found).all() and found.min() > 0.02 > at_gauge


def test_a_flood_above_the_calibrations_is_doubted_between_the_gauges_only():
    tracker = Filter(twin.fit()).update(read(twin.truth(), t=TIMES[1:45]))
    record = [{"upstream": hy.Discharge((TIMES[45:], 2 * twin.INFLOW[45:]))}]
    tracker.predict_frame(HIDDEN, 62 * HOUR)
    tracker.predict_frame(GAUGES, 62 * HOUR, scenarios=record)
    with pytest.warns(RivlibWarning, match="likely to be too narrow"):
        tracker.predict_frame(HIDDEN, 62 * HOUR, scenarios=record)


def test_the_interval_widens_in_a_spell_of_large_errors():
    seen = read(twin.truth(), t=np.arange(1, 481) * HOUR / 4)
    rough = np.random.default_rng(1).normal(0, 0.03, len(seen))
    widths = []
    for spell in (seen.t.between(45 * HOUR, 65 * HOUR), seen.t > 100 * HOUR):
        with warnings.catch_warnings(action="ignore", category=RivlibWarning):
            tracker = Filter(twin.fit()).update(
                seen.assign(stage=seen.stage + rough * spell)[seen.t <= 119 * HOUR]
            )
        band = tracker.predict_frame(GAUGES, 120 * HOUR)
        widths.append((band.upper - band.lower).mean())
    assert widths[1] > 1.15 * widths[0]
