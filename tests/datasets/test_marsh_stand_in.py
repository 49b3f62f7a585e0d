import numpy as np
import pandas as pd
import pytest

from rivlib import datasets, tidal


@pytest.fixture(scope="module")
def marsh():
    return datasets.simulated_marsh()


def storage(stage):
    """Water (m³) landward of the gauge under a level surface, from the documented geometry."""
    levels = np.linspace(5.9, 9.3, 3401)
    width = np.interp(levels, [5.9, 8.65, 8.95], [14, 36, 300])
    return 2550 * np.interp(stage, levels, np.cumsum(width) * 0.001)


def test_it_covers_two_months_without_a_gap(marsh):
    assert list(marsh) == ["stage", "discharge", "part"]
    assert (marsh.index.diff()[1:] == pd.Timedelta("15min")).all()
    assert (marsh.loc["2017-08"].part == "train").sum() == 31 * 96
    assert (marsh.loc["2017-09"].part == "test").sum() == 30 * 96
    assert marsh.notna().all(axis=None)


@pytest.mark.skipif(not datasets.available("first_mallard"), reason="needs `make data`")
def test_it_has_the_shape_of_first_mallard(marsh):
    measured = datasets.load("first_mallard")
    pd.testing.assert_series_equal(marsh.part, measured.part, check_freq=False)
    pd.testing.assert_series_equal(marsh.dtypes, measured.dtypes)


def test_each_flood_brings_the_prism_that_the_geometry_holds(marsh):
    tides = tidal.tide_volumes(marsh.stage, marsh.discharge)
    crests, prisms = [], []
    for start, end in tides.end.items():
        level = marsh.stage[start:end]
        from_stream = 0.3 * (level.idxmax() - start).total_seconds()
        crests.append(level.max())
        prisms.append(storage(level.max()) - storage(level.iloc[0]) - from_stream)
    ratio, crests = tides.flood / prisms, np.array(crests)
    within, over = crests < 8.6, crests > 8.8
    assert within.sum() > 30 and over.sum() > 15
    assert ratio[within].mean() == pytest.approx(1, abs=0.05)
    assert ratio[over].mean() == pytest.approx(1, abs=0.1)
    assert tides.flood[over].mean() > 2 * tides.flood[within].mean()


def test_what_leaves_is_the_stream_less_what_is_stored(marsh):
    low = marsh.loc[marsh.stage[:96].idxmin() : marsh.stage[-96:].idxmin()]
    seconds = 900 * (len(low) - 1)
    stored = storage(low.stage.iloc[-1]) - storage(low.stage.iloc[0])
    left = np.trapezoid(low.discharge, dx=900)
    assert (left + stored) / seconds == pytest.approx(0.3, abs=0.02)


def test_the_ebb_is_positive(marsh):
    assert marsh.discharge.corr(marsh.stage.diff()) < -0.7


def test_springs_come_fortnightly_and_the_two_daily_tides_differ(marsh):
    daily = marsh.stage.resample("1490min").agg(np.ptp)[:-1]  # lunar days
    days = np.arange(len(daily)) * 1490 / 1440
    periods = np.arange(5, 30, 0.05)
    beat = np.abs(np.exp(2j * np.pi * days / periods[:, None]) @ (daily - daily.mean()).to_numpy())
    # M2 beats against S2 in 14.77 days, and K1 against O1 in 13.66.
    assert 13.6 < periods[beat.argmax()] < 14.8
    assert daily.max() > 1.6 * daily.min()
    highs = marsh.stage["2017-08-19 18:00":"2017-08-20 18:00"].resample("12h", offset="6h").max()
    assert highs.iloc[0] - highs.iloc[1] > 0.3


def test_the_seed_sets_the_weather_and_a_caller_cannot_spoil_the_cache(marsh):
    spoilt = datasets.simulated_marsh(0)
    spoilt.iloc[0, 0] = -1.0
    pd.testing.assert_frame_equal(datasets.simulated_marsh(0), marsh)
    assert marsh.stage.min() > 7
    weather = (datasets.simulated_marsh(1).stage - marsh.stage).resample("D").mean()
    assert 0.02 < weather.std() < 0.1


@pytest.mark.parametrize("seed", [-1, 0.5, "0"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(ValueError, match="seed"):
        datasets.simulated_marsh(seed)
