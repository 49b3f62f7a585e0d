import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from rivlib import RivlibWarning, forecast

HOURS = pd.date_range("2020-01-01", periods=4000, freq="h")


def level(seed, memory=0.97, missing=0.0):
    rng = np.random.default_rng(seed)
    values = pd.Series(lfilter([1], [1, -memory], rng.normal(0, 0.25, len(HOURS))), HOURS)
    return values.mask(rng.random(len(HOURS)) < missing)


@pytest.mark.parametrize("changes", [False, True])
@pytest.mark.parametrize("risk", [None, 0.5])
def test_agrees_with_pandas_across_gaps(changes, risk):
    up = level(0, missing=0.1)
    down = up.shift(7) + level(1, missing=0.1)
    x, y = (up.diff(), down.diff()) if changes else (up, down)
    y = y if risk is None else y.where(up >= risk)
    found = forecast.cross_correlation(up, down.dropna(), 20, risk=risk, changes=changes)
    assert_allclose(found, [y.corr(x.shift(lag)) for lag in range(21)], atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_recovers_a_lag_and_a_window_whatever_the_datum(seed):
    first, length = map(int, np.random.default_rng(seed).integers(2, 12, 2))
    up, noise = level(seed), 0.05 * level(seed + 10, memory=0, missing=0.05)
    assert forecast.best_lag(up + 2150, up.shift(first) + noise) == first
    down = 0.7 * up.rolling(length).mean().shift(first) + noise
    for given in (length, None):
        assert forecast.best_window(up + 2150, down, given, 26) == (first, first + length - 1)


def test_lags_count_steps_of_the_coarser_record():
    up = level(0)
    assert forecast.best_lag(up.resample("15min").interpolate(), up.shift(6)) == 6


def test_recovers_three_regimes():
    up = level(2, memory=0.99)
    lags = [up.shift(lag) for lag in (3, 6, 9)]
    cuts = lags[1].quantile([0.25, 0.8]).to_numpy()
    down = lags[1].mask(lags[1] < cuts[0], lags[0]).mask(lags[1] > cuts[1], lags[2])
    found = forecast.choose_regimes(up, down, 3, 1, 15)
    assert found.transition == (6, 6)
    assert found.windows == ((3, 3), (6, 6), (9, 9))
    assert_allclose(found.thresholds, cuts, atol=0.03)
    assert found.gain > 0.95
    assert found.table()["count"].sum() == len(HOURS) - 15


def test_regimes_match_a_search_by_brute_force():
    up = level(3)
    down = (np.tanh(up.shift(2)) + 0.2 * level(4))[4:]
    found = forecast.choose_regimes(up, down, 2, 1, 4, min_share=0.11)
    x = np.array([up.shift(lag)[4:] for lag in range(5)])
    state, y = x[found.transition[0]], down.to_numpy()

    def error(kept):
        return min(np.polyfit(each[kept], y[kept], 1, full=True)[1][0] for each in x)

    cuts = np.quantile(state, np.arange(5, 36) / 40)
    errors = [error(state <= cut) + error(state > cut) for cut in cuts]
    assert found.thresholds[0] == pytest.approx(cuts[np.argmin(errors)])
    assert found.gain == pytest.approx(1 - min(errors) / error(np.isfinite(state)))


def test_one_true_regime_gains_next_to_nothing():
    up = level(5)
    assert forecast.choose_regimes(up, up.shift(4) + level(6, 0), 2, 1, 9).gain < 0.01


def test_doubtful_peaks_warn():
    up = level(0)
    cases = {"max_lag": up.shift(25), "swapped": up.shift(-3), "means little": level(1, 0)}
    for (message, down), tool in itertools.product(cases.items(), ("best_lag", "best_window")):
        with pytest.warns(RivlibWarning, match=message):
            getattr(forecast, tool)(up, down, *([1] if tool == "best_window" else []), 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda up: forecast.best_lag(up.to_numpy(), up), "upstream must be"),
        (lambda up: forecast.best_lag(up, 0 * up), "downstream does not vary"),
        (lambda up: forecast.best_lag(up[:100], up[3000:]), "only 0 pairs"),
        (lambda up: forecast.best_lag(up, up, 5000), "max_lag"),
        (lambda up: forecast.best_lag(up, up, risk=99), "risk"),
        (lambda up: forecast.best_window(up, up, 80), "length"),
        (lambda up: forecast.choose_regimes(up, up, 3, min_share=0.4), "min_share"),
        (lambda up: forecast.choose_regimes(up[:40], up.shift(2)[:40], 5, 1, 4), "5 regimes"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(level(0))
