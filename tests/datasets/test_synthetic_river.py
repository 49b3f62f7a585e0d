import dataclasses

import numpy as np
import pytest

from rivlib import datasets, hydraulics


@pytest.fixture(scope="module")
def river():
    return datasets.synthetic_river()


def test_the_grid_and_inflow_are_the_papers(river):
    assert river.stage.shape == river.discharge.shape == (720, 101)
    np.testing.assert_allclose(river.x, 30 * np.arange(101))
    np.testing.assert_allclose(24 * river.time, np.arange(720))
    printed = datasets.load("east_fork_daily").dropna(subset="inflow")
    np.testing.assert_allclose(river.inflow[24 * printed.day], printed.inflow)
    np.testing.assert_allclose(river.discharge[0], 3.9)


@pytest.mark.parametrize("day", [11, 20, 25])
def test_the_stage_is_close_to_the_steady_backwater_curve(river, day):
    channel = hydraulics.Channel.rectangular(river.x, river.bed, river.width)
    outlet = hydraulics.NormalDepth(0.0007)
    depth = hydraulics.steady_profile(channel, river.inflow[24 * day], 0.078 / 9.81**0.5, outlet)
    np.testing.assert_allclose(river.stage[24 * day], river.bed + depth, atol=0.03)


def test_the_outflow_falls_short_by_what_the_reach_stores(river):
    stored = 30 * (river.stage - river.bed) @ river.width
    shortfall = river.inflow - river.discharge[:, -1]
    # A slope, since the smoothing flux adds an offset that grows with the flow.
    slope, _ = np.polyfit(np.gradient(stored, 3600), shortfall, 1)
    assert slope == pytest.approx(1, abs=0.05)


def test_the_discharge_leaves_out_only_a_few_per_cent_of_the_water(river):
    np.testing.assert_allclose(river.discharge.sum(axis=0), river.inflow.sum(), rtol=0.03)


def test_each_row_of_the_table_is_one_time_and_place(river):
    table = river.table()
    assert list(table) == ["time", "x", "inflow", "stage", "discharge"]
    row = table[(table.time == 12.5) & (table.x == 720)].to_numpy()
    expected = [12.5, 720, river.inflow[300], river.stage[300, 24], river.discharge[300, 24]]
    assert row.tolist() == [expected]


def test_one_caller_cannot_spoil_the_river_for_the_next(river):
    assert datasets.load("synthetic_river") is river
    with pytest.raises(ValueError, match="read-only"):
        river.stage[0, 0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        river.stage = None
    table = river.table()
    table.loc[0, "stage"] = 0
    assert river.table().stage[0] > 7
