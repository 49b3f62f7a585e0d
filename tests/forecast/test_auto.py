"""The automatic forecaster on invented rivers, whose best possible forecast is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from sklearn.base import clone

import rivlib
from rivlib import RivlibWarning, forecast, metrics

HOURS = pd.date_range("2020-01-01", periods=6000, freq="h", tz="UTC")
SPLIT, LAG, HORIZON, NOISE = 3000, 8, 12, 0.005


def noise(seed, size=1.0):
    return pd.Series(np.random.default_rng(seed).normal(0, size, len(HOURS)), HOURS)


def wave(seed):
    return pd.Series(3 + signal.lfilter([1], [1, -0.99], noise(seed, 0.03)), HOURS)


UP = wave(0)
DOWN = 1 + 0.8 * UP.shift(LAG) + noise(1, NOISE)
NOW = 5000


@pytest.fixture(scope="module")
def model():
    return forecast.auto(UP[:SPLIT], DOWN[:SPLIT], HORIZON)


@pytest.fixture(scope="module")
def past(model):
    return model.backtest(UP, DOWN, HOURS[SPLIT:-HORIZON:2])


def test_errors_are_near_the_least_possible_and_intervals_hold(past):
    for lead, rows in past.groupby("lead"):
        unknown = 0.8 * 0.03 * np.sqrt(np.sum(0.99 ** (2 * np.arange(lead - LAG))))
        assert metrics.rmsd(rows.observed, rows.level) < 1.3 * np.hypot(unknown, NOISE)
        assert 0.91 < metrics.coverage(rows.observed, rows.lower, rows.upper) < 0.98


def test_the_future_changes_nothing_and_a_backtest_is_the_live_forecast(model):
    gappy = DOWN.mask((HOURS[NOW - 9] < HOURS) & (HOURS[NOW - 3] > HOURS))
    live = model.forecast(UP[: NOW + 1], gappy[: NOW + 1])
    assert list(live.index) == list(HOURS[NOW + 1 : NOW + 1 + HORIZON])
    for later in (0.0, 50.0, np.nan):
        up, down = (each + np.where(HOURS[NOW] < HOURS, later, 0) for each in (UP, gappy))
        assert_allclose(model.backtest(up, down, HOURS[[NOW]])[list(live)], live, rtol=0, atol=1e-9)


def test_a_supplied_upstream_forecast_removes_the_error_beyond_the_travel_time(model, past):
    told = model.backtest(UP, DOWN, HOURS[SPLIT:-HORIZON:20], known_upstream=True)
    errors = [
        metrics.mae(*t[t.lead == HORIZON][["observed", "level"]].T.values) for t in (told, past)
    ]
    assert errors[0] < 0.3 * errors[1]
    live = model.forecast(UP[: NOW + 1], DOWN[: NOW + 1], upstream_forecast=UP[NOW + 1 :])
    assert_allclose(live.level, told[told.origin == HOURS[NOW]].level)
    with pytest.raises(ValueError, match=r"upstream_forecast.*must reach"):
        model.forecast(UP[:NOW], DOWN[:NOW], upstream_forecast=UP[NOW : NOW + 3])


@pytest.mark.parametrize(("gauge", "hours"), [("down", 3), ("down", 60), ("up", 3), ("up", 200)])
def test_missing_hours_before_the_origin_widen_the_interval_and_warn(model, gauge, hours):
    records = {"up": UP[:NOW].copy(), "down": DOWN[:NOW].copy()}
    whole = model.forecast(*records.values())
    records[gauge].iloc[-hours:] = np.nan
    with pytest.warns(RivlibWarning, match="missing|no recent reading"):
        ahead = model.forecast(*records.values())
    assert list(ahead.index) == list(whole.index) and ahead.attrs["notes"]
    assert (ahead.upper - ahead.lower).sum() > 1.15 * (whole.upper - whole.lower).sum()
    assert metrics.coverage(DOWN, ahead.lower, ahead.upper) > 0.7


def test_a_dead_upstream_gauge_is_done_without(model):
    with pytest.warns(RivlibWarning, match="no recent reading"):
        assert np.isfinite(model.forecast(UP[:NOW] * np.nan, DOWN[:NOW])).all(axis=None)


def test_exceedance_matches_the_known_distribution(model):
    ahead = model.forecast(UP[:NOW], DOWN[:NOW])
    mark = ahead.level.iloc[-1] + 0.047  # about one standard deviation at the horizon
    chance = model.exceedance(UP[:NOW], DOWN[:NOW], mark)
    assert chance["at"].iloc[-1] == pytest.approx(stats.norm.sf(1), abs=0.05)
    assert chance.by.is_monotonic_increasing and (chance.by >= chance["at"]).all()
    assert model.exceedance(UP[:NOW], DOWN[:NOW], ahead.upper.iloc[4])["at"].iloc[
        4
    ] == pytest.approx(0.025)


def test_with_nothing_to_learn_it_is_persistence_and_says_so():
    walk = noise(5, 0.02).cumsum()
    with pytest.warns(RivlibWarning) as caught:
        model = forecast.auto(UP[:SPLIT], walk[:SPLIT], 6)
    said = " ".join(str(each.message) for each in caught)
    assert "no skill over persistence" in said and "adds no skill" in said
    assert (model.skill_.skill_low < 0.01).all()
    assert_allclose(model.forecast(UP[:2000], walk[:2000]).level, walk.iloc[1999], atol=0.002)


def test_a_level_held_by_a_weir():
    held = pd.Series(2.5, HOURS[:2000])
    with pytest.warns(RivlibWarning, match="no skill"):
        model = forecast.auto(UP[:2000], held, 6)
    assert_allclose(model.forecast(UP[:2000], held), 2.5)


def test_floods_that_travel_slower_are_learnt():
    high = ((UP.shift(4) - 3.1) / 0.2).clip(0, 1)
    down = (1 - high) * UP.shift(2) + high * UP.shift(7) + noise(2, 0.002)
    rows = forecast.auto(UP[:SPLIT], down[:SPLIT], 4).backtest(
        UP, down, HOURS[SPLIT:-4][high[SPLIT:-4] == 1]
    )
    rows = rows[rows.lead == 4]
    assert metrics.mae(rows.observed, rows.level) < 0.6 * metrics.mae(
        rows.observed, rows.persistence
    )


def test_units_datum_and_the_minute_of_the_hour_do_not_matter(model):
    up, down = (100 * each.shift(freq="30min") + 5000 for each in (UP, DOWN))
    other = clone(model).fit(up[:SPLIT], down[:SPLIT]).forecast(up[:NOW], down[:NOW])
    assert other.index[0] == up.index[NOW]
    assert_allclose((other - 5000) / 100, model.forecast(UP[:NOW], DOWN[:NOW]), atol=3e-3)


def test_a_record_flood_warns(model):
    with pytest.warns(RivlibWarning, match="outside the training record"):
        model.forecast(UP[:NOW] + 3, DOWN[:NOW] + 2.4)


def test_a_saved_model_gives_identical_forecasts(model, tmp_path):
    rivlib.save(model, tmp_path / "model.json")
    again = rivlib.load(tmp_path / "model.json")
    assert again.forecast(UP[:NOW], DOWN[:NOW]).equals(model.forecast(UP[:NOW], DOWN[:NOW]))
    pd.testing.assert_frame_equal(again.skill_, model.skill_)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((UP, DOWN, 0), "horizon"),
        ((UP.to_numpy(), DOWN, 6), "upstream must be a pandas Series"),
        ((UP.tz_localize(None), DOWN, 6), "time zone"),
        ((UP[:100], DOWN[:100], 6), "longer records"),
        ((UP[:2000], DOWN[3000:], 6), "share only 0"),
        ((UP, DOWN, "24"), "no unit"),
        ((UP, DOWN, "soon"), "horizon must be a time"),
        ((pd.concat([UP, UP], axis=1, keys=["a", "a"]), DOWN, 6), "two columns"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        forecast.auto(*arguments)


def test_coarser_records_than_the_training_ones_are_refused(model):
    with pytest.raises(ValueError, match="fitted on one every"):
        model.forecast(UP[::24], DOWN[::24])


def test_a_discharge_from_rain_alone_is_learnt_and_never_negative():
    rng = np.random.default_rng(0)
    quarters = pd.date_range("2020-01-01 00:15", periods=8000, freq="15min")
    rain = pd.Series(rng.exponential(2, 8000) * (rng.random(8000) < 0.01), quarters)
    hourly = rain.resample("h", closed="right", label="right").sum()
    flow = pd.Series(signal.lfilter([0, 0, 30], [1, -0.6], hourly), hourly.index).round(2)
    model = forecast.auto(None, flow[:1500], "3h", rain=rain[:6000])
    rows = model.backtest(None, flow, flow.index[1500:-3], rain=rain)
    assert model.horizon_ == 3 and rows.lower.min() == 0
    soon = rows[rows.lead == 2]
    assert metrics.mae(soon.observed, soon.level) < 0.03 * metrics.mae(
        soon.observed, soon.persistence
    )
    with pytest.warns(RivlibWarning, match="'rain' has no recent reading"):
        model.forecast(None, flow)
    with pytest.raises(ValueError, match="fitted to none"):
        model.forecast(flow, flow, rain=rain)


def test_a_river_that_is_nearly_always_flat_has_its_floods_forecast():
    rng = np.random.default_rng(1)
    storms = rng.uniform(0.5, 2, len(HOURS)) * (np.arange(len(HOURS)) % 457 == 200)
    down = pd.Series(0.3 + signal.lfilter([1], [1, -0.85], storms), HOURS).round(2)
    up = (down.shift(-2) + noise(3, 0.02)).round(2)
    model = forecast.auto(up[:SPLIT], down[:SPLIT], 2)
    rows = model.backtest(up, down, HOURS[SPLIT:][up.diff()[SPLIT:] > 0.3]).query("lead == 2")
    assert (rows.level - rows.observed).abs().sum() < 0.1 * (rows.observed - 0.3).sum()


@pytest.mark.parametrize("day", ["2017-02-01", "2017-03-25", "2017-07-01"])
def test_daily_readings_keep_to_the_local_clock(day):
    days = pd.date_range("2016-01-01 09:00", periods=600, freq="D", tz="Europe/London")
    level = pd.Series(np.sin(np.arange(600) / 5), days)
    ahead = forecast.auto(None, level[:"2016"], "2D").predict_frame(None, level[:day])
    truth = level[day:].iloc[1:3]
    assert list(ahead.index) == list(truth.index)
    assert_allclose(ahead.value, truth, atol=0.01)


def test_gauges_that_never_report_together_are_both_used():
    side, half = wave(7), np.arange(len(HOURS)) // 500 % 2 == 0
    down = UP.shift(3) + side.shift(3) + noise(1, NOISE)
    gauges = pd.DataFrame({"main": UP, "side": side})
    model = forecast.auto(gauges.where(np.c_[half, ~half])[:SPLIT], down[:SPLIT], 2)
    rows = model.backtest(gauges, down, HOURS[SPLIT:-2:5])
    assert metrics.mae(rows.observed, rows.level) < 0.5 * metrics.mae(
        rows.observed, rows.persistence
    )


def test_gauges_read_at_different_hours_share_a_table():
    days = pd.date_range("2020-01-01 09:00", periods=500, freq="D")
    a, b = (wave(seed)[:500].set_axis(days) for seed in (3, 4))
    down = a.shift(1) + b.shift(1)
    gauges = pd.DataFrame({"a": a.shift(freq="-2h"), "b": b.shift(freq="-1h")})
    ahead = forecast.auto(gauges, down, 1).predict_frame(gauges[: days[400]], down[:401])
    assert ahead.value[days[401]] == pytest.approx(down.iloc[401], abs=0.002)


def test_a_forecaster_of_format_1_copes_with_gaps_as_it_did():
    """The levels expected here were issued by the release that wrote the file."""
    model = rivlib.load(Path(__file__).parents[1] / "saved/1/AutoForecaster.model.json")
    up, down = UP[:300] - 1, DOWN[:300] - 1.5
    with pytest.warns(RivlibWarning, match="missing|no recent"):
        found = [
            model.forecast(up, down[:-2]),
            model.forecast(up[:-1], down),
            model.forecast(up[:-40], down),
            model.forecast(up, down, upstream_forecast=UP - 1),
        ]
    then = [
        [1.59116671, 1.50799404, 1.67649938],
        [1.5528507, 1.50537502, 1.59856866],
        [1.61296407, 1.50749791, 1.73788449],
        [1.55587086, 1.54829976, 1.5627316],
    ]
    assert_allclose([each.iloc[-1] for each in found], then, rtol=1e-7)
    assert len(model.summary().skill) == 2


def stormy_river(wetness, seed=0):
    """Rain and level every 15 minutes. In wet spells it rains more, and more runs off."""
    rng, count = np.random.default_rng(seed), len(wetness)
    showers = rng.exponential(1, count) * (rng.random(count) < 0.02 * wetness)
    rain = signal.lfilter(np.ones(4), 1, showers)
    runoff = rain * rng.lognormal(0, 0.8, count) * wetness
    level = 0.3 + signal.lfilter([0, 0, 0.01], np.poly([0.9, 0.6]), runoff)
    clock = pd.date_range("2024-08-01", periods=count, freq="15min")
    return pd.Series(rain, clock), pd.Series(level + rng.normal(0, 0.003, count), clock)


@pytest.mark.filterwarnings("ignore::rivlib.RivlibWarning")
def test_intervals_from_a_few_dry_weeks_mostly_hold_with_sixteen_times_the_runoff():
    rain, level = stormy_river(np.repeat([0.5, 2.0], 2000))
    model = forecast.auto(None, level[:2000], 8, rain=rain[:2000])
    rows = model.backtest(None, level, level.index[2000:-8], rain=rain)
    assert metrics.coverage(rows.observed, rows.lower, rows.upper) > 0.8


@pytest.mark.filterwarnings("ignore::rivlib.RivlibWarning")
def test_a_weak_pattern_is_trusted_less_if_its_record_spans_weeks_than_years():
    down = (0.6 * noise(6, 0.01).shift(2) + noise(7, 0.008)).cumsum()[:3000]
    up, moves, ranges = noise(6, 0.01).cumsum()[:3000], [], []
    for step in ("10min", "12h"):
        clock = pd.date_range("2020", periods=3000, freq=step)
        records = up.set_axis(clock), down.set_axis(clock)
        model = forecast.auto(*records, 1)
        rows = model.backtest(*records, clock[200:-1])
        moves.append(np.polyfit(0.6 * up.diff()[199:-2], rows.level - rows.persistence, 1)[0])
        ranges.append((model.skill_.skill_high - model.skill_.skill_low).item())
    assert moves[0] < 0.7 and moves[1] == pytest.approx(1, abs=0.15)
    assert ranges[0] > 2 * ranges[1]
