import numpy as np
import pytest

from rivlib import datasets


def test_the_jump_obeys_the_momentum_balance():
    jump = datasets.load("hydraulic_jump")
    assert list(jump.columns) == ["x", "depth"]
    assert len(jump) == 14
    assert jump.x.is_monotonic_increasing
    belanger = (np.sqrt(1 + 8 * 4.23**2) - 1) / 2
    assert jump.depth.iloc[-1] / jump.depth.iloc[0] == pytest.approx(belanger, rel=0.08)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="hydraulic_jump"):
        datasets.load("jump")


def test_the_daily_table_gives_the_papers_mean_absolute_errors():
    daily = datasets.load("east_fork_daily")
    assert daily.day.tolist() == list(range(11, 34))
    assert daily.inflow.count() == 19
    assert (daily.paper_751 - daily.stage_751).abs().mean() == pytest.approx(0.169, abs=0.002)
    assert (daily.paper_3256 - daily.stage_3256).abs().mean() == pytest.approx(0.050, abs=0.002)


def test_the_east_fork_flows_downhill_and_within_its_sections():
    sections, profiles = datasets.load("east_fork_sections"), datasets.load("east_fork_profiles")
    assert list(sections) == ["section", "x", "offset", "elevation"]
    assert list(profiles) == ["date", "discharge", "section", "x", "stage"]
    assert profiles.date.dt.year.unique().tolist() == [1979, 1980]
    ground = sections.groupby("x").elevation
    assert ground.min().index.tolist() == [2740, 2835, 2955, 3036]
    for _, profile in profiles.groupby("date"):
        stage = profile.set_index("x").stage.sort_index()
        assert stage.is_monotonic_decreasing
        assert stage.between(ground.min() + 1, ground.max()).all()
