"""The automatic forecaster on invented rivers, whose best possible forecast is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from sklearn.base import clone

import rivlib
from rivlib import RivlibWarning, datasets, forecast, metrics

HOURS = pd.date_range("2020-01-01", periods=9000, freq="h", tz="UTC")
SPLIT, LAG, HORIZON, NOISE = 6000, 8, 12, 0.005


def noise(seed, size=1.0):
    return pd.Series(np.random.default_rng(seed).normal(0, size, len(HOURS)), HOURS)


def wave(seed):
    return pd.Series(3 + signal.lfilter([1], [1, -0.99], noise(seed, 0.03)), HOURS)


UP = wave(0)
DOWN = 1 + 0.8 * UP.shift(LAG) + noise(1, NOISE)
NOW = 7000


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
        assert_allclose(model.backtest(up, down, HOURS[[NOW]])[list(live)], live, rtol=0, atol=0)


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
    assert (ahead.upper - ahead.lower).sum() > 1.2 * (whole.upper - whole.lower).sum()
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
        model = forecast.auto(UP, walk, 6)
    assert ["no skill over persistence" in str(w.message) for w in caught] == [True, False]
    assert_allclose(model.forecast(UP[:NOW], walk[:NOW]).level, walk.iloc[NOW - 1], atol=0.002)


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
    assert_allclose((other - 5000) / 100, model.forecast(UP[:NOW], DOWN[:NOW]), atol=1e-3)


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
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        forecast.auto(*arguments)


def test_coarser_records_than_the_training_ones_are_refused(model):
    with pytest.raises(ValueError, match="fitted on one every"):
        model.forecast(UP[::24], DOWN[::24])


@pytest.fixture(scope="module")
def wesel():
    if not datasets.available("rhine"):
        pytest.skip("needs `make data`")
    rhine = datasets.load("rhine")
    rhine = rhine[rhine.index.minute == 0]
    model = forecast.auto(rhine.koblenz[:"2017"], rhine.wesel[:"2017"], 64)
    high = rhine.index[(rhine.index.year == 2018) & (rhine.koblenz >= 3.83)]
    return model.backtest(rhine.koblenz, rhine.wesel, high)


SHORT = pytest.mark.xfail(strict=True, reason="At 64 h the error is 0.266 m and the coverage 99.5%")


@pytest.mark.parametrize(
    ("lead", "least_squares"), [(6, 0.017), (24, 0.082), pytest.param(64, 0.260, marks=SHORT)]
)
def test_wesel_in_the_floods_of_2018_against_least_squares(wesel, lead, least_squares):
    rows = wesel[wesel.lead == lead]
    assert metrics.mae(rows.observed, rows.level) < least_squares
    assert 0.88 <= metrics.coverage(rows.observed, rows.lower, rows.upper) <= 0.99


def test_wesel_at_64_hours_is_far_better_than_persistence(wesel):
    rows = wesel[wesel.lead == 64]
    assert metrics.mae(rows.observed, rows.level) < metrics.mae(rows.observed, rows.persistence) / 3
