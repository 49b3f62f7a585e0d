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
        (metrics.rmsd, ([1, np.nan], [1, 2]), r"observed\[1\] is nan"),
        (metrics.rmsd, ([1, 2], [[1], [2]]), "predicted has shape"),
        (metrics.rmsd, (LEVELS, LEVELS.shift(freq="D")), "different times"),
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
