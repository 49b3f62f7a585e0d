"""The scores, against closed forms and their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rivlib import metrics


def test_rmsd_of_a_sine_is_its_amplitude_over_root_two():
    wave = 3 * np.sin(np.linspace(0, 2 * np.pi, 50, endpoint=False))
    assert metrics.rmsd(wave, 0.0) == pytest.approx(3 / np.sqrt(2))


def test_coverage_counts_the_ends_and_misses_on_both_sides():
    assert metrics.coverage([0, 1, 2, 3, 4], 1, 3) == 0.6


def test_crps_of_a_normal_ensemble_matches_the_closed_form():
    members = stats.norm(2.0, 0.5).ppf((np.arange(4000) + 0.5) / 4000)
    z = (2.7 - 2.0) / 0.5
    exact = 0.5 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert metrics.crps(2.7, members) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_crps_matches_the_sum_over_pairs(count):
    rng = np.random.default_rng(count)
    seen, members = rng.normal(size=(3, 4)), rng.integers(-2, 3, size=(count, 3, 4))
    pairs = np.abs(members - seen).mean() - np.abs(members - members[:, None]).mean() / 2
    assert metrics.crps(seen, members) == pytest.approx(pairs)


def test_crps_prefers_an_honest_spread():
    rng = np.random.default_rng(0)
    seen, members = rng.normal(size=1000), rng.normal(size=(100, 1000))
    narrow, honest, wide = (metrics.crps(seen, size * members) for size in (0.5, 1, 2))
    assert honest < min(narrow, wide)


LEVELS = pd.Series([1.0, 2.0], index=pd.date_range("2020-01-01", periods=2))


@pytest.mark.parametrize(
    ("score", "arguments", "message"),
    [
        (metrics.rmsd, ([], []), "observed is empty"),
        (metrics.rmsd, ([1, np.inf], [1, 2]), r"observed\[1\] is inf"),
        (metrics.rmsd, ([1, 2], [[1], [2]]), "predicted has shape"),
        (metrics.rmsd, (LEVELS, LEVELS.shift(999, freq="D")), "no value at any time"),
        (metrics.rmsd, (LEVELS, LEVELS.tz_localize("UTC")), "time zone"),
        (metrics.nse, ([2, 2], [1, 3]), "never varies"),
        (metrics.kge, ([-1, 1], [1, 3]), "mean of zero"),
        (metrics.mae_above, ([1, 2], [1, 2], 5), "threshold"),
        (metrics.spectral_flatness, ([1, 2, np.nan, 3, 4],), "4 values in a row"),
        (metrics.coverage, ([1, 2], [0, 3], [2, 1]), r"not exceed upper.*lower\[1\]"),
        (metrics.crps, ([1, 2], np.ones((2, 5))), "members first"),
        (metrics.crps, ([1, 2], [1, 2]), "members first"),
        (metrics.crps, ([1, 2], np.ones((0, 2))), "one or more members"),
        (metrics.crps, ([1], [[np.inf]]), "ensemble must be finite"),
    ],
)
def test_bad_input_is_named(score, arguments, message):
    with pytest.raises(ValueError, match=message):
        score(*arguments)


@pytest.mark.parametrize("seed", range(5))
def test_scores_agree_with_scikit_learn_and_scipy(seed):
    from scipy import signal, stats
    from sklearn import metrics as peer

    rng = np.random.default_rng(seed)
    seen = rng.gamma(2, 1, 201)
    guess = 0.8 * seen + rng.normal(0.5, 0.4, 201)
    r, high = stats.pearsonr(seen, guess).statistic, seen > 3
    ratios = stats.tstd(guess) / stats.tstd(seen), guess.sum() / seen.sum()
    power = signal.periodogram(guess - seen)[1][1:]
    expected = {
        metrics.mae: peer.mean_absolute_error(seen, guess),
        metrics.nse: peer.r2_score(seen, guess),
        metrics.r2: r**2,
        metrics.kge: 1 - np.sqrt(sum((part - 1) ** 2 for part in (r, *ratios))),
        metrics.median_relative_error: peer.median_absolute_error(np.ones(201), guess / seen),
    }
    for score, value in expected.items():
        assert score(seen, guess) == pytest.approx(value)
        assert score(np.r_[np.nan, seen, 1], np.r_[1, guess, np.nan]) == pytest.approx(value)
    assert metrics.mae_above(seen, guess, 3) == pytest.approx(
        peer.mean_absolute_error(seen, guess, sample_weight=high)
    )
    assert metrics.spectral_flatness(guess - seen) == pytest.approx(
        stats.gmean(power) / power.mean()
    )
    assert metrics.nse(seen, guess) < metrics.r2(seen, guess)


def test_series_are_paired_by_time():
    level = pd.Series(np.arange(9.0), pd.date_range("2024-01-01", periods=9, freq="h", tz="UTC"))
    assert metrics.mae(level, (level + 2)[::-2].tz_convert("Asia/Tokyo")) == 2


def test_flatness_of_an_autoregression_is_its_share_of_new_variance():
    from scipy.signal import lfilter

    red = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=40_000))
    expected = np.exp(-np.euler_gamma) * (1 - 0.8**2)
    assert metrics.spectral_flatness(red) == pytest.approx(expected, rel=0.05)
    timed = pd.Series(red, pd.date_range("2000-01-01", periods=len(red), freq="h"))
    assert metrics.spectral_flatness(timed.drop(timed.index[99])) == metrics.spectral_flatness(
        red[100:]
    )
