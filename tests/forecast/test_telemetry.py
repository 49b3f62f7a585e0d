"""Faulty readings at the time of issue, on a simulated river with two gauges and a tributary."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from rivlib import RivlibWarning, forecast
from rivlib.forecast._fill import Normal
from rivlib.forecast._telemetry import Habits
from rivlib.forecast._trees import Trees

HOURS = pd.date_range("2020-01-01", periods=3000, freq="h")
RNG = np.random.default_rng(0)
MAIN, SIDE = 2 + signal.lfilter([1], np.poly([0.97, 0.8]), RNG.normal(0, 0.01, (2, 3000)))
TRUE = pd.DataFrame({"far": MAIN, "side": SIDE}, HOURS)
TRUE["near"] = TRUE.far.shift(3)
TRUE["down"] = TRUE.far.shift(6) + 0.5 * TRUE.side.shift(4)
RIVER = (TRUE + RNG.normal(0, 0.002, TRUE.shape)).round(3)
NOW = 2500


@pytest.fixture(scope="module")
def model():
    return forecast.auto(RIVER.drop(columns="down")[:2000], RIVER.down[:2000], 6)


def issue(model, river):
    return model.predict_frame(river.drop(columns="down"), river.down)


FAULTS = {
    "spike": (-1, lambda x: x + 1, "spike"),
    "stuck": (-30, lambda x: x.iloc[0], "stuck"),
    "new datum": (-20, lambda x: x + 2, "datum"),
    "old datum": (-400, lambda x: x + 2, "datum"),
    "just back": (-200, lambda x: x.where(x.index == x.index[-1]), "outage"),
}


@pytest.mark.parametrize("gauge", ["far", "side"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_gauge_is_named_and_done_without(model, gauge, fault):
    first, spoil, word = FAULTS[fault]
    held = []
    for now in (NOW, NOW + 100, NOW + 200):
        river = RIVER[:now].copy()
        sound = issue(model, river)
        river.loc[river.index[first] :, gauge] = spoil(river[gauge].iloc[first:])
        with pytest.warns(RivlibWarning, match=f"'{gauge}'.*{word}") as said:
            ahead = issue(model, river)
        assert len(said) == len(ahead.attrs["notes"]) == 1
        assert (ahead.value - sound.value).abs().max() < 0.15
        assert (ahead.upper - ahead.lower).sum() > (sound.upper - sound.lower).sum()
        held.append(TRUE.down[ahead.index].between(ahead.lower, ahead.upper))
    assert np.mean(held) > 0.8


def test_a_river_may_stand_still_at_its_weir_but_not_above_it():
    crest = RIVER.far.quantile(0.03)
    habits = Habits.of(RIVER.far.clip(crest).to_numpy()[:, None], 1, 120)
    for level, stuck in [(crest, False), (crest - 0.05, False), (RIVER.far.quantile(0.08), True)]:
        held = np.r_[RIVER.far[:100], np.full(20, level)]
        assert habits.screen(held[:, None]).stuck[-1, 0] == stuck


def test_a_spike_at_the_target_is_ignored_and_a_new_datum_there_is_followed(model):
    river = RIVER[:NOW].copy()
    sound = issue(model, river).value
    river.iloc[-1, -1] += 1
    with pytest.warns(RivlibWarning, match="'downstream'.*spike"):
        assert_allclose(issue(model, river).value, sound, atol=0.02)
    river.iloc[-10:-1, -1] += 1
    with pytest.warns(RivlibWarning, match="'downstream'.*datum"):
        assert_allclose(issue(model, river).value, sound + 1, atol=0.04)


def test_a_spike_that_has_passed_is_forgotten(model):
    river = RIVER[:NOW].copy()
    river.iloc[-2, 0] += 1
    assert_allclose(issue(model, river), issue(model, RIVER[:NOW]), atol=0.02)


def test_sound_readings_are_seldom_doubted(model):
    rows = model.backtest(RIVER.drop(columns="down"), RIVER.down, HOURS[2000:])
    assert rows.doubtful.mean() < 0.03


@pytest.mark.filterwarnings("ignore::rivlib.RivlibWarning")
def test_no_check_looks_past_the_origin(model):
    rng, river = np.random.default_rng(1), RIVER.copy()
    for k, gauge in enumerate(river):
        start = NOW + 6 * k
        river.loc[HOURS[start], gauge] += 1
        river.loc[HOURS[start + 4] : HOURS[start + 12], gauge] = river[gauge].iloc[start + 4]
        river.loc[HOURS[start + 17] :, gauge] += 2
    river = river.mask(rng.random(river.shape) < 0.1)
    origins = HOURS[NOW : NOW + 40 : 2]
    replayed = model.backtest(river.drop(columns="down"), river.down, origins)
    live = pd.concat([issue(model, river[:origin]) for origin in origins])
    assert_allclose(replayed[["level", "lower", "upper"]], live, atol=1e-7)


def test_filling_a_column_is_refitting_without_it():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5000, 3)) @ rng.normal(size=(3, 3))
    effect = np.array([[1.0], [2.0], [3.0]])
    filled, variance = Normal.of(x).fill(x * [1, 1, np.nan], effect)
    rest = np.c_[np.ones(5000), x[:, :2]]
    refitted = rest @ np.linalg.lstsq(rest, x @ effect)[0]
    assert_allclose(filled @ effect, refitted, atol=0.02)
    assert_allclose(variance, (x @ effect - refitted).var(), rtol=0.02)


def test_trees_learn_a_step_and_a_product_together():
    x, new = np.random.default_rng(0).uniform(-1, 1, (2, 6000, 4))

    def law(x):
        return np.c_[np.sign(x[:, 0]), 2 * x[:, 1] * x[:, 2]]

    miss = Trees.grow(x, law(x), 0).predict(new) - law(new)
    assert (np.abs(miss).mean(axis=0) < 0.3 * np.abs(law(new)).mean(axis=0)).all()
