import numpy as np
import pandas as pd
import pytest

from rivlib.series import align, check, find_faults


def record(values, start="2024-01-01", freq="h", **options):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, **options), float)


def test_the_coarser_clock_wins_and_ticks_are_round():
    fine, coarse = record(range(9), "2024-01-01 00:15", "15min"), record([7, 8, 9])
    both = align(fine.rename("up"), coarse.rename("down"))
    np.testing.assert_array_equal(both, [[np.nan, 7], [3, 8], [7, 9]])
    assert list(both) == ["up", "down"] and both.index.freq == "h"


def test_gaps_stay_unless_a_value_may_be_held():
    gappy = record([1, np.nan, np.nan, np.nan, 5])
    np.testing.assert_array_equal(align(gappy)[0], gappy)
    np.testing.assert_array_equal(
        align(gappy.dropna(), step="h", max_age="1h")[0], [1, 1, np.nan, np.nan, 5]
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_future_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    level = record(rng.normal(size=400), "2024-01-01 00:03", "7min").sample(300, random_state=seed)
    level = level.sort_index()
    now = level.index[rng.integers(50, 250)]
    changed = level.where(level.index <= now, 99.0)
    one, other = (align(each, step="1h", max_age="30min")[:now] for each in (level, changed))
    pd.testing.assert_frame_equal(one, other)
    assert one.notna().sum().item() > 3


def test_zones_are_reconciled_across_a_change_of_clocks():
    berlin = record(range(6), "2024-10-27", tz="Europe/Berlin")
    both = align(berlin, berlin.tz_convert("America/Denver"))
    assert both[0].tolist() == both[1].tolist() == list(range(6))
    with pytest.raises(ValueError, match="series 1 has no time zone"):
        align(berlin, record([1, 2]))


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([1.0, 2.0], "DatetimeIndex"),
        (record([np.nan]), "no values"),
        (record([1, 2])[::-1], "goes back at 2024-01-01 00:00"),
        (record([1, np.inf]), "infinite at 2024-01-01 01:00"),
    ],
)
def test_bad_records(bad, cause):
    with pytest.raises(ValueError, match=cause):
        check(bad)


def test_a_step_needs_a_unit():
    with pytest.raises(ValueError, match="step must be a duration"):
        align(record([1, 2]), step=15)


@pytest.mark.parametrize("decimals", [2, 3, 12])
def test_planted_faults_are_found_and_no_others(decimals):
    hours = np.arange(2000)
    noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    level = record(3 + np.sin(hours / 40) + 0.3 * np.sin(hours / 7) + noise)
    assert find_faults(level.round(decimals)).empty
    level.iloc[100] += 2
    level.iloc[300:340] = level.iloc[300]
    level.iloc[590:660] = np.linspace(level.iloc[590], level.iloc[659], 70)
    level.iloc[900:905] = np.nan
    faults = find_faults(level.drop(level.index[1200:1210]).round(decimals))
    assert faults.kind.tolist() == ["spike", "stuck", "straight", "gap", "gap"]
    np.testing.assert_allclose(
        level.index.get_indexer(faults.start), [100, 300, 590, 900, 1200], atol=2
    )
    np.testing.assert_allclose(faults["count"], [1, 40, 70, 5, 10], atol=4)
