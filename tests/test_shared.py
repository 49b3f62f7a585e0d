"""The pieces that several methods share."""

import time

import numpy as np
import pandas as pd
import pytest

from rivlib import RivlibWarning, _checks, _contract, _threads, _validation, metrics
from rivlib._warnings import doubts, warn


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(RivlibWarning) as caught:
        metrics.spectral_flatness(np.tile([1, 2, 4, 3, np.nan], 8))
    assert caught[0].filename == __file__


def test_silent_doubts_reach_nobody_else():
    with doubts() as outer:
        with doubts(silent=True) as inner:
            warn("hushed", "hushed")
        with pytest.warns(RivlibWarning, match="aloud"):
            warn("aloud")
    assert (inner, outer) == (["hushed"], ["aloud"])


def test_extrapolation_quotes_the_worst_value():
    (doubt,) = _checks.beyond("inflows", [11, np.nan, -30, 5, 25], 0, 10, "m³/s")
    assert "3 of 5 inflows" in doubt and "farthest is -30" in doubt
    assert _checks.beyond("inflows", [0, 10], 0, 10, "m³/s") == []


def test_work_too_big_for_memory_is_refused_with_its_size():
    _checks.fits_in_memory("A run", 1e6, "")
    with pytest.raises(ValueError, match=r"A run needs 1,000,000.0 GB.*Ask for less"):
        _checks.fits_in_memory("A run", 1e15, "Ask for less.")


@pytest.mark.parametrize("seed", range(5))
def test_blocks_share_out_the_rows_in_order_of_time(seed):
    time = np.random.default_rng(seed).integers(0, 40, 200)
    blocks = _validation.blocks(time, 5)
    assert len(blocks) == 5 and sorted(np.concatenate(blocks)) == list(range(200))
    assert all(time[blocks[i]].max() < time[blocks[i + 1]].min() for i in range(4))
    assert time[~_validation.near(time, blocks[0], 3)].min() > time[blocks[0]].max() + 3


def test_a_known_spread_is_recovered():
    rng = np.random.default_rng(0)
    signs = np.c_[np.ones(20_000), rng.exponential(size=20_000)]
    miss = rng.laplace(scale=signs @ [0.2, 0.5])
    assert _validation.spread(signs, miss) == pytest.approx([0.2, 0.5], rel=0.05)


def test_a_summary_is_a_table_and_keeps_text_as_text():
    summary = _contract.summary("<b>", [("<i>", 0.123456, "m")], [("NSE", 0.9, "")], ["<script>"])
    assert summary.loc["<i>", "value"] == 0.123456 and type(summary[["unit"]]) is pd.DataFrame
    assert "0.1235" in repr(summary) and "- <script>" in repr(summary)
    assert not any(tag in summary._repr_html_() for tag in ("<b>", "<i>", "<script>"))


def test_the_interval_score_is_least_for_the_true_quantiles():
    seen = np.random.default_rng(0).normal(size=50_000)
    scores = [metrics.interval_score(seen, -half, half) for half in (1.7, 1.96, 2.3)]
    assert np.argmin(scores) == 1 and scores[1] == pytest.approx(4.675, rel=0.02)


def test_shared_tasks_are_each_done_once_and_an_error_reaches_the_caller():
    done = []
    _threads.share(lambda number: (time.sleep(0.001), done.append(number)), 20)
    assert sorted(done) == list(range(20))
    for bad in range(3):
        with pytest.raises(ZeroDivisionError):
            _threads.share(lambda number, bad=bad: (time.sleep(0.002), 1 / (number - bad)), 3)
