"""Random variation: the size of the kicks, and members that owe nothing to their neighbours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from rivlib.hydraulics import (
    ByPeriod,
    Channel,
    Depth,
    Discharge,
    Ensemble,
    Model,
    NormalDepth,
    Open,
    Rating,
    Wall,
    _batch,
    cases,
)


def frozen_flow(times, sigma, interval=1.0, **options):
    """Depth and discharge over their first values, in cells so long that only kicks change them."""
    channel = Channel.rectangular(np.arange(100) * 1e12, 0.0, 4.0)
    model = Model(channel, 2.0, 0.1, upstream=Open(), downstream=Open(), scheme="upwind")
    cloud = model.run_ensemble(times, 0.0, sigma, interval, members=96, **options)
    return cloud.depth / 2.0, cloud.discharge / 0.1


def test_kicks_are_independent_normals_of_the_stated_size():
    area, discharge = (
        field[:, 1:] / field[:, :-1] - 1 for field in frozen_flow([0, 1.5, 2.5], 0.05)
    )
    for kicks in (area, discharge):
        assert kicks.std() == pytest.approx(0.05, rel=0.02)
        assert stats.kstest(kicks.ravel() / 0.05, "norm").pvalue > 0.001
    pairs = [(area, discharge)]
    pairs += [(area[1:], area[:-1]), (area[:, 1], area[:, 0]), (area[..., 1:], area[..., :-1])]
    for one, other in pairs:
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 4 / np.sqrt(one.size)


def test_a_kick_comes_just_after_each_multiple_of_the_interval():
    # 3 * 0.1 exceeds 0.3, and 3 * 0.3 falls short of 0.9.
    for interval, third in ((0.1, 0.3), (0.3, 0.9)):
        times = [interval, 2.5 * interval, third, 3.5 * interval, 25.5 * interval]
        area, _ = frozen_flow(times, 0.01, interval)
        assert_allclose(area.var(axis=(0, 2)) / 0.01**2, [0, 2, 2, 3, 25], rtol=0.06, atol=1e-9)


def test_large_kicks_are_cut_off_on_both_sides():
    area, _ = frozen_flow([1.5], 0.8)
    assert_allclose([area.min(), area.max()], [0.1, 1.9])
    assert area.mean() == pytest.approx(1, abs=0.03)


def test_discharge_can_be_kicked_alone():
    area, discharge = frozen_flow([1.5], 0.05, perturb="discharge")
    assert_allclose(area, 1, rtol=1e-10)
    assert discharge.std() == pytest.approx(0.05, rel=0.03)


def sloshing(scheme, cells=19):
    x = np.cumsum(np.random.default_rng(0).uniform(1, 2, cells))
    channel = Channel.rectangular(x, x / x[-1], 2 + np.sin(x) / 3)
    depth = np.maximum(0.9 - 1.3 * channel.bed, 0)
    return Model(channel, depth, 0.3 * depth, upstream=Wall(), downstream=Wall(), scheme=scheme)


def test_only_kicks_to_the_area_add_water(scheme):
    model = sloshing(scheme)
    alone = model.run_ensemble([0, 10], 0.03, 0.05, 0.5, 8, perturb="discharge")
    assert_array_equal(alone.volume.noise, 0.0)
    assert_allclose(alone.area @ model.channel.dx, alone.volume.initial[0], rtol=1e-13)
    assert alone.depth[:, 1].std(axis=0).max() > 1e-3

    both = model.run_ensemble([0, 10], 0.03, 0.05, 0.5, 8)
    assert_allclose(np.diff(both.area @ model.channel.dx)[:, 0], both.volume.noise, atol=1e-12)
    assert both.volume.noise.std() > 0.1


def test_without_noise_every_member_is_the_plain_run(scheme):
    model, times = sloshing(scheme), [1.0, 2.0, 3.0]
    cloud, flow = model.run_ensemble(times, 0.03, 0.0, 1.0, 9), model.run(times, 0.03)
    assert_array_equal(cloud.depth, [flow.depth] * 9)
    assert_array_equal(cloud.discharge, [flow.discharge] * 9)


def everything(cloud, members=slice(None)):
    """One row for each member, holding every number in its result."""
    parts = [cloud.depth, cloud.discharge, *vars(cloud.volume).values()]
    return np.hstack([part.reshape(len(part), -1) for part in parts])[members]


ENDS = {
    "walls": (Wall(), Wall()),
    "depth and open": (Depth(([0, 9], [0.9, 1.4])), Open()),
    "normal depth": (Discharge(([0, 9], [0.5, 4.0])), NormalDepth(0.01)),
    "rating": (Discharge(3.0), Rating([0.0, 1.0, 1.1, 9.0], [0.0, 0.0, 0.1, 50.0])),
    "inflow from below": (Open(), Discharge(-0.5)),
}


@pytest.mark.parametrize("cells", [16, 19])
@pytest.mark.parametrize("ends", ENDS)
def test_a_member_is_the_same_to_the_bit_in_any_company(scheme, ends, cells, monkeypatch):
    model = sloshing(scheme, cells).replace(upstream=ENDS[ends][0], downstream=ENDS[ends][1])

    def run(members, workers=1):
        manning = ByPeriod([2.2], [0.02, 0.04])
        cloud = model.run_ensemble([1.3, 9.0], manning, 0.05, 0.7, members, 3, workers=workers)
        return everything(cloud)

    whole = run(16)
    assert len(np.unique(whole, axis=0)) == 16
    # Alone; three alone; a block with spare lanes; a block and three alone; two blocks.
    for members, workers in ((1, 1), (3, 1), (5, 1), (11, 1), (14, 2)):
        assert_array_equal(run(members, workers), whole[:members])
    monkeypatch.setattr(_batch, "_UPDATES_PER_CALL", 1000)
    assert_array_equal(run(9), whole[:9])


def test_pausing_the_kernel_after_every_step_changes_nothing(scheme, monkeypatch):
    model = sloshing(scheme)
    straight = model.run([0.0, 1.0, 2.5], 0.03)
    monkeypatch.setattr(_batch, "_UPDATES_PER_CALL", 1)
    paused = model.run([0.0, 1.0, 2.5], 0.03)
    assert_array_equal((paused.depth, paused.discharge), (straight.depth, straight.discharge))
    assert paused.steps == straight.steps


def test_a_run_is_untouched_by_other_roughnesses_or_a_failure_in_its_block():
    x = np.arange(100.0)
    channel = Channel.rectangular(x, 0.0, 1.0)
    model = Model(channel, 1.0, 20.0, upstream=Wall(), downstream=Wall(), scheme="diffusive")
    manning = [0.3, 0.0, 0.4, 0.5, 0.0, 0.6, 0.7, 0.8]

    def run(runs):
        noise = {"sigma": 0.001, "member": np.arange(8)[runs], "interval": 1.0, "seed": 0}
        return _batch.sample(model, x, np.full(100, 20.0), "depth", manning=manning[runs], **noise)

    together = run(slice(None))
    assert_array_equal(np.isnan(together).any(axis=1), np.equal(manning, 0))
    assert_array_equal(together, np.vstack([run(slice(i, i + 1)) for i in range(8)]))


def test_different_seeds_share_no_member():
    model = cases.hydraulic_jump()
    clouds = [model.run_ensemble([2.0], 0.012, 0.02, 0.5, 8, seed) for seed in (0, 1, 0)]
    assert_array_equal(clouds[0].depth, clouds[2].depth)
    assert len(np.unique(np.vstack([everything(cloud) for cloud in clouds]), axis=0)) == 16


def test_summaries_run_over_members():
    depth = np.arange(1.0, 6.0)[:, None, None] * [[1.0, 2.0]]
    channel = Channel.rectangular([0.0, 1.0], 10.0, 1.0)
    cloud = Ensemble(channel, np.array([4.0]), depth, 0 * depth, None)
    assert_allclose(cloud.mean("stage"), [[13, 16]])
    assert_allclose(cloud.quantile([0.25, 1.0]), [[[2, 4]], [[5, 10]]])
    assert_allclose(cloud.exceedance(4.0), [[0.2, 0.6]])
    assert_allclose(cloud.exceedance([10.5, 19.0], "stage"), [[1.0, 0.2]])
    assert_allclose(cloud.at(0.5, 4.0), 1.5 * np.arange(1, 6))
