"""The estimator of equation (8), against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from rivlib.calibration._likelihood import estimate


def test_estimate_and_error_match_a_gaussian_integral():
    # For r ~ N(m, s²), the mean of exp(-r²) is exp(-m² / (1 + 2s²)) / √(1 + 2s²).
    draws = np.random.default_rng(0).normal(1.0, 2.0, (400, 200))
    found = [estimate(row**2) for row in draws]
    logs = np.array([each.log_likelihood for each in found])
    assert np.log(np.exp(logs).mean()) == pytest.approx(-1 / 9 - np.log(3), abs=0.015)
    assert np.mean([each.standard_error for each in found]) == pytest.approx(logs.std(), rel=0.1)


def test_a_lucky_member_shows_in_the_diagnostics():
    found = estimate(np.r_[5000.0, np.full(99, 5100.0)])
    assert found.log_likelihood == pytest.approx(-5000 - np.log(100))
    assert found.effective_members == pytest.approx(1)
    assert found.standard_error > 50


def test_unstable_members_score_zero_but_still_count():
    found = estimate(np.array([0.0, 0.0, 0.0, np.inf]))
    assert found.log_likelihood == pytest.approx(np.log(0.75))
    assert (found.effective_members, found.unstable_members) == (3, 1)
    assert estimate(np.array([1.0, np.inf])).standard_error == np.inf
    assert estimate(np.full(3, np.inf)).log_likelihood == -np.inf


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(0, 1e4), min_size=2, max_size=20))
def test_any_sample_agrees_with_the_definitions(values):
    squares, count = np.array(values), len(values)
    found = estimate(squares)
    without = [logsumexp(-np.delete(squares, i)) for i in range(count)]
    assert found.log_likelihood == pytest.approx(logsumexp(-squares, b=1 / count), abs=1e-9)
    assert found.standard_error == pytest.approx(np.sqrt((count - 1) * np.var(without)), abs=1e-7)
    assert 1 - 1e-9 <= found.effective_members <= count + 1e-9
