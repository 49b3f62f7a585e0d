"""The simulated East Fork reach, against the published gauges and its own description."""

import dataclasses

import numpy as np
import pytest

from rivlib import datasets, hydraulics
from rivlib.datasets import east_fork_reach


@pytest.fixture(scope="module", params=[0, 1, 2])
def reach(request):
    return east_fork_reach(request.param)


@pytest.fixture(scope="module")
def flood(reach):
    return reach.model.run(reach.times, reach.manning)


@pytest.fixture(scope="module")
def days():
    return datasets.load("east_fork_daily").dropna(subset="inflow")


def test_has_the_papers_length_sections_and_roughness(reach):
    x = reach.channel.x
    assert (len(x), x[0], x[-1]) == (41, -39, 3256)
    assert 751 in x
    assert np.diff(x).max() > 1.3 * np.diff(x).min()
    assert reach.width.mean() == pytest.approx(18)
    assert 10 < reach.width.min() < reach.width.max() - 3 < 25
    assert reach.manning * 9.81**0.5 == pytest.approx(0.078)


def test_carries_the_printed_inflow_on_the_printed_days(reach, flood, days):
    assert reach.inflow.to_dict() == dict(zip(days.day, days.inflow, strict=True))
    assert reach.times.tolist() == [86_400 * day for day in range(19)]
    assert flood.volume.inflow == pytest.approx(86_400 * np.trapezoid(days.inflow))
    assert flood.volume.relative_error < 1e-10


@pytest.mark.parametrize("x", [751, 3256])
def test_follows_the_real_gauges_within_ten_centimetres(reach, flood, days, x):
    error = flood.at(x, reach.times, "stage") - days[f"stage_{x}"]
    assert np.sqrt(np.mean(error**2)) < 0.10


def test_is_near_a_measured_profile_that_it_was_not_fitted_to(reach):
    seen = datasets.load("east_fork_profiles").query("discharge == 16.3")
    depth = hydraulics.steady_profile(reach.channel, 16.3, reach.manning, reach.model.downstream)
    stage = np.interp(seen.x, reach.channel.x, reach.channel.bed + depth)
    assert len(seen) == 4
    assert np.abs(stage - seen.stage).max() < 0.25


def test_stays_wet_and_subcritical(flood):
    assert flood.depth.min() > 0.15
    assert flood.froude.max() < 0.9


def test_starts_steady(reach):
    held = reach.model.replace(upstream=hydraulics.Discharge(reach.inflow.iloc[0]))
    flow = held.run([0.0, 20_000.0], reach.manning)
    assert np.abs(flow.depth[1] - flow.depth[0]).max() < 0.03


def test_the_seed_decides_the_sections():
    first, again, other = east_fork_reach(7), east_fork_reach(7), east_fork_reach(8)
    assert np.array_equal(first.channel.bed, again.channel.bed)
    assert np.array_equal(first.width, again.width)
    assert np.abs(first.width - other.width).max() > 1


def test_says_what_it_is_and_cannot_be_changed(reach):
    assert "simulated" in repr(reach)
    assert "Fitted to the real gauges" in reach.description
    with pytest.raises(dataclasses.FrozenInstanceError):
        reach.manning = 0.03


@pytest.mark.parametrize("seed", [-1, 0.5, "one", None])
def test_refuses_a_bad_seed(seed):
    with pytest.raises(ValueError, match="seed"):
        east_fork_reach(seed)
