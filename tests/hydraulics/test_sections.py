"""Surveyed sections, against polygon geometry and conveyances worked by hand."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from rivlib import RivlibWarning
from rivlib.hydraulics import (
    GRAVITY,
    Channel,
    Discharge,
    Model,
    NormalDepth,
    Stage,
    Wall,
    steady_profile,
)

WALLS = {"upstream": Wall(), "downstream": Wall()}
# A main channel 10 m wide and 2 m deep, between flat floodplains 40 m and 50 m wide.
COMPOUND = np.array(
    [(0, 5), (0, 2), (40, 2), (40, 0), (50, 0), (50, 2), (100, 2), (100, 5)], dtype=float
)
SHAPES = {
    "vee": [(0, 4), (3, 0), (11, 4)],
    "walls and flats": COMPOUND,
    "levee": [(0, 5), (2, 1), (30, 1), (33, 3), (36, 0), (44, 0), (49, 5)],
    "two channels": [(0, 4), (4, 0), (9, 0), (13, 2.5), (20, 2.5), (22, 0.7), (26, 0.7), (30, 4)],
    "repeated point": [(0, 4), (3, 0), (3, 0), (6, 0), (8, 4)],
    "high datum": [(-1e4, 2504), (-9996, 2500), (-9990, 2500.5), (-9985, 2504)],
}


def under(points, level):
    """Area, top width and perimeter below a level, by clipping and the shoelace formula."""
    points = np.asarray(points, dtype=float) - [points[0][0], level]
    outline, top, perimeter = [(0.0, 0.0)], 0.0, 0.0
    for a, b in pairwise(points):
        if min(a[1], b[1]) < 0:
            shore = a + (b - a) * a[1] / (a[1] - b[1]) if max(a[1], b[1]) > 0 else None
            a, b = (shore if a[1] > 0 else a), (shore if b[1] > 0 else b)
            outline += [a, b]
            top, perimeter = top + b[0] - a[0], perimeter + np.hypot(*(b - a))
    x, y = np.array([*outline, (points[-1, 0], 0.0)]).T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2, top, perimeter


def carried(area, perimeter):
    return area ** (5 / 3) / perimeter ** (2 / 3) if area else 0.0


def by_parts(parts, level, factors=(1, 1, 1)):
    return sum(
        carried(*under(part, level)[::2]) / factor
        for part, factor in zip(parts, factors, strict=True)
    )


def compound_by_hand(depth, factor=1.0):
    over = max(depth - 2, 0)
    plains = carried(40 * over, 40 + over) + carried(50 * over, 50 + over)
    return carried(10 * depth, 10 + 2 * min(depth, 2)) + plains / factor


def prism(section, x=(0.0, 100.0), slope=0.0, **options):
    sections = [np.asarray(section) - [0, slope * place] for place in x]
    return Channel.from_sections(x, sections, **options)


def conveyance(channel, depths):
    return channel.conveyance(np.asarray(depths)[:, None], 1.0)[:, 0]


def rough_section(rng):
    """Ground between 0 and 3 m with some walls and flats, inside ends 6 m high."""
    count = rng.integers(4, 15)
    steps = rng.uniform(0.5, 8, count + 1)
    steps[2:-1:3] *= rng.integers(0, 2, len(steps[2:-1:3]))
    ground = rng.integers(0, 12, count) / 4
    return np.c_[np.r_[0, np.cumsum(steps)], np.r_[6, ground, 6]]


def rough_reach(seed, cells=24):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(10, 60, cells))
    sections = [rough_section(rng) + np.array([0, rng.normal(0, 0.3) - 1e-3 * at]) for at in x]
    return Channel.from_sections(x, sections)


@pytest.mark.parametrize("shape", [*SHAPES, *range(12)])
def test_area_and_top_width_are_the_polygons(shape):
    points = np.array(
        SHAPES[shape] if shape in SHAPES else rough_section(np.random.default_rng(shape))
    )
    channel, bed = prism(points), points[:, 1].min()
    depths = np.linspace(0.003, 3.21, 23)
    area, top, _ = np.transpose([under(points, bed + depth) for depth in depths])
    assert channel.bed[0] == bed
    assert_allclose(channel.area(depths[:, None])[:, 0], area, rtol=1e-8)
    assert_allclose(channel.top_width(depths[:, None])[:, 0], top, rtol=1e-8)


@pytest.mark.parametrize("shape", ["vee", "repeated point", "high datum"])
def test_a_simple_section_is_left_whole(shape):
    points = np.array(SHAPES[shape])
    depths = np.geomspace(0.01, 3.9, 40)
    whole = [carried(*under(points, points[:, 1].min() + depth)[::2]) for depth in depths]
    assert_allclose(conveyance(prism(points, floodplain_factor=3.0), depths), whole, rtol=1e-3)


@pytest.mark.parametrize("factor", [0.5, 1.0, 2.5])
@pytest.mark.parametrize("banks", [None, (40, 50), (50, 40), [(40, 50), (40, 50)]])
def test_conveyance_is_summed_over_subsections(banks, factor):
    depths = [0.1, 1.0, 1.999, 2.0, 2.001, 2.05, 2.5, 4.9]
    channel = prism(COMPOUND, banks=banks, floodplain_factor=factor)
    by_hand = [compound_by_hand(depth, factor) for depth in depths]
    assert_allclose(conveyance(channel, depths), by_hand, rtol=5e-3)
    assert_allclose(channel.conveyance(2.5, [0.02, 0.04]), by_hand[6] / np.r_[0.02, 0.04], 5e-3)


def test_a_bank_may_lie_between_survey_points():
    channel = prism([(0, 4), (8, 0), (24, 4)], banks=(4, 12), floodplain_factor=2.0)
    parts = [(0, 4), (4, 2)], [(4, 2), (8, 0), (12, 1)], [(12, 1), (24, 4)]
    depths = [0.5, 1.5, 2.5, 3.9]
    by_hand = [by_parts(parts, depth, (2, 1, 2)) for depth in depths]
    assert_allclose(conveyance(channel, depths), by_hand, rtol=1e-3)


def test_the_bank_is_found_where_a_sloping_floodplain_begins():
    points = [(0, 5), (3, 2.2), (80, 2), (84, 0), (94, 0), (98, 2), (160, 2.1), (163, 5)]
    depths = [1.0, 2.03, 2.15, 3.0, 4.5]
    by_hand = [by_parts((points[:3], points[2:6], points[5:]), h, (2, 1, 2)) for h in depths]
    assert_allclose(conveyance(prism(points, floodplain_factor=2.0), depths), by_hand, rtol=5e-3)


def test_a_flat_floodplain_is_found_also_where_it_was_surveyed_in_many_points():
    plain = [(offset, 2.0) for offset in range(0, 40)]
    points = [(0, 5), *plain, (40, 2), *COMPOUND[3:]]
    depths = [1.0, 2.05, 3.0]
    by_hand = [compound_by_hand(depth, 2.0) for depth in depths]
    assert_allclose(conveyance(prism(points, floodplain_factor=2.0), depths), by_hand, rtol=5e-3)


@pytest.mark.parametrize(("shape", "left", "right"), [("levee", 3, 6), ("two channels", 0, 3)])
def test_water_behind_a_levee_or_an_island_is_a_subsection_of_its_own(shape, left, right):
    points = SHAPES[shape]
    channel = prism(points, banks=(points[left][0], points[right][0]), floodplain_factor=2.0)
    parts = points[: left + 1], points[left : right + 1], points[right:]
    depths = [0.5, 1.2, 2.0, 3.5]
    by_hand = [by_parts(parts, depth, (2, 1, 2)) for depth in depths]
    assert_allclose(conveyance(channel, depths), by_hand, rtol=5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_conveyance_does_not_fall_as_the_water_rises(seed):
    values = conveyance(prism(rough_section(np.random.default_rng(seed))), np.linspace(0, 8, 4000))
    assert values[0] == 0
    assert (values[1:] >= (1 - 1e-3) * np.maximum.accumulate(values)[1:]).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_section_is_the_same_from_either_bank(shape):
    points, depths = np.array(SHAPES[shape], dtype=float), np.linspace(0, 4, 41)
    forward = conveyance(prism(points, floodplain_factor=2.0), depths)
    for other in (points[::-1], points * [-1, 1]):
        assert_allclose(conveyance(prism(other, floodplain_factor=2.0), depths), forward, 1e-9)


def test_rough_sections_are_the_same_in_a_mirror():
    depths = np.linspace(0, 5, 41)
    for seed in range(40):
        points = rough_section(np.random.default_rng(seed))
        one, other = (prism(p, floodplain_factor=2.0) for p in (points, points * [-1, 1]))
        assert_allclose(conveyance(one, depths), conveyance(other, depths), 1e-6, err_msg=seed)


def test_above_its_ends_a_section_goes_on_as_walls_and_a_run_warns():
    points = [(0, 1), (2, 0), (6, 2)]
    channel = prism(points)
    area, top, perimeter = under([(0, 9), *points, (6, 9)], 3.0)
    assert_allclose([channel.area(3.0)[0], channel.top_width(3.0)[0]], [area, top])
    assert_allclose(conveyance(channel, [3.0]), carried(area, perimeter), rtol=1e-3)
    Model(channel, 0.99, **WALLS).run([1.0], 0.03)
    with pytest.warns(RivlibWarning, match=r"above the survey in 2 of 2 sections, by up to 0\.2 m"):
        Model(channel, 1.2, **WALLS).run([1.0], 0.03)


@pytest.mark.parametrize(("width", "side"), [(3.0, 2.0), (0.0, 1.5), (4.0, 0.0)])
def test_a_trapezoid_has_its_textbook_properties(width, side):
    channel, h = Channel.trapezoidal([0, 1], 0.0, width, side), np.geomspace(1e-3, 50, 60)
    area, perimeter = h * (width + side * h), width + 2 * h * np.hypot(1, side)
    assert_allclose(channel.area(h[:, None])[:, 0], area, rtol=1e-10)
    assert_allclose(channel.top_width(h[:, None])[:, 0], width + 2 * side * h, rtol=1e-10)
    assert_allclose(conveyance(channel, h), area * (area / perimeter) ** (2 / 3), rtol=2e-4)


@pytest.mark.parametrize("side", [0.0, 1.5])
def test_a_surveyed_rectangle_or_trapezoid_runs_like_the_analytic_one(scheme, side):
    x = np.cumsum(np.random.default_rng(0).uniform(15, 25, 30))
    bed, width = -1e-3 * x, 6 + np.sin(x / 90)
    sections = [
        [(-4 * side, z + 4), (0, z), (b, z), (b + 4 * side, z + 4)]
        for z, b in zip(bed, width, strict=True)
    ]
    plain = Channel.trapezoidal(x, bed, width, side) if side else Channel.rectangular(x, bed, width)
    ends = {"upstream": Discharge(([0, 300, 900], [4, 12, 4])), "downstream": NormalDepth()}
    surveyed, analytic = (
        Model(channel, 0.8, 4.0, scheme=scheme, **ends).run([300.0, 900.0], 0.03)
        for channel in (Channel.from_sections(x, sections), plain)
    )
    assert np.ptp(analytic.depth) > 0.2
    assert_allclose(surveyed.depth, analytic.depth, rtol=2e-4)
    assert_allclose(surveyed.discharge, analytic.discharge, rtol=2e-4)


@pytest.mark.parametrize("depth", [1.5, 2.1, 3.0])
def test_a_compound_river_settles_to_the_normal_depth_worked_by_hand(depth):
    channel = prism(COMPOUND, np.arange(20) * 100.0, slope=1e-3, floodplain_factor=2.0)
    inflow = compound_by_hand(depth, 2.0) / 0.03 * np.sqrt(1e-3)
    flow = Model(channel, 1.0, upstream=Discharge(inflow), downstream=NormalDepth()).run(
        [4e4], 0.03
    )
    assert_allclose(flow.depth[0], depth, rtol=1e-3)
    assert_allclose(steady_profile(channel, inflow, 0.03, NormalDepth()), depth, rtol=1e-3)


def test_a_dam_break_in_a_vee_follows_its_exact_rarefaction():
    # In a triangle c = √(g h / 2), and V + 4c is carried out of the reservoir.
    x = np.linspace(-49.75, 49.75, 200)
    flow = Model(prism(SHAPES["vee"], x), np.where(x < 0, 2.0, 0.0), **WALLS).run([3.0], 0.0)
    celerity = np.clip((4 * np.sqrt(GRAVITY) - x / 3) / 5, 0, np.sqrt(GRAVITY))
    depth = 2 * celerity**2 / GRAVITY
    assert np.abs(flow.depth[0] - depth).sum() / depth.sum() < 1e-2


def test_a_bore_in_a_trapezoid_obeys_the_jump_conditions():
    def area(h):
        return h * (2 + 1.5 * h)

    def imbalance(h):  # of momentum, across the bore that brings 4 m³/s to rest
        thrust = GRAVITY * (h**2 + 0.5 * h**3 - 1.5)
        return thrust - 4**2 / area(1) - 4**2 / (area(h) - area(1))

    behind = brentq(imbalance, 1.01, 3)
    x = np.arange(0.5, 100)
    channel = Channel.trapezoidal(x, 0.0, 2.0, 1.5)
    flow = Model(channel, 1.0, 4.0, upstream=Discharge(4.0), downstream=Wall()).run([20.0], 0.0)
    assert_allclose(flow.depth[0, -30:], behind, rtol=2e-3)
    front = x[np.argmax(flow.depth[0] > (1 + behind) / 2)]
    assert abs(front - (100 - 20 * 4 / (area(behind) - area(1)))) < 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("emerged", [False, True])
def test_still_water_stays_still_on_rough_sections(scheme, seed, emerged):
    channel = rough_reach(seed)
    level = np.median(channel.bed) + 0.01 if emerged else channel.bed.max() + 0.7
    depth = np.maximum(level - channel.bed, 0)
    model = Model(channel, depth, upstream=Wall(), downstream=Stage(level), scheme=scheme)
    flow = model.run([2000.0], 0.0)
    assert flow.steps > 100
    assert np.abs(flow.depth - depth).max() < 1e-12
    assert np.abs(flow.discharge).max() < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_a_flood_into_dry_rough_sections_keeps_its_water_and_settles(seed):
    channel = rough_reach(seed)
    inflow = Discharge(([0, 1000, 2000, 1e4], [0, 30, 5, 5]))
    model = Model(channel, 0.0, upstream=inflow, downstream=NormalDepth(1e-3))
    flow = model.run(np.linspace(0, 1e4, 21), 0.04)
    assert flow.depth.min() >= 0
    held = flow.area[-1] @ channel.dx
    assert_allclose(held + flow.volume.outflow, 15e3 + 17.5e3 + 40e3, rtol=1e-10)
    assert_allclose(flow.discharge[-1], 5.0, rtol=0.05)


@pytest.mark.parametrize("perturb", ["both", "discharge"])
def test_a_member_on_surveyed_sections_is_the_same_to_the_bit_in_any_company(scheme, perturb):
    channel = prism(COMPOUND, np.cumsum(np.tile([80.0, 120.0], 7)), slope=1e-3)
    ends = {"upstream": Discharge(([0, 600], [25, 60])), "downstream": NormalDepth()}
    model, times = Model(channel, 1.95, 25.0, scheme=scheme, **ends), [250.0, 600.0]
    many, *others = (
        model.run_ensemble(times, 0.03, 0.02, 60.0, count, 5, perturb=perturb, workers=workers)
        for count, workers in ((19, 1), (19, 2), (8, 1), (3, 2), (1, 1))
    )
    assert many.depth.min() < 2 < many.depth.max()
    assert len(np.unique(many.discharge[:, -1, 7])) == 19
    for few in others:
        assert_array_equal(few.depth, many.depth[: len(few.depth)])
        assert_array_equal(few.discharge, many.discharge[: len(few.depth)])
    quiet = model.run_ensemble(times, 0.03, 0.0, 600.0, 9)  # a kick would cut a step short
    assert_array_equal(quiet.depth[8], model.run(times, 0.03).depth)


def test_a_flood_spills_on_to_a_flat_floodplain_without_a_sawtooth():
    channel = prism(COMPOUND, np.cumsum(np.tile([80.0, 120.0], 7)), slope=1e-3)
    ends = {"upstream": Discharge(([0, 600], [25, 60])), "downstream": NormalDepth()}
    usual, careful = (
        Model(channel, 1.95, 25.0, courant=courant, **ends).run([250.0], 0.03).depth
        for courant in (None, 0.05)
    )
    assert np.abs(usual - careful).max() < 0.03


def test_resampling_on_the_same_cells_changes_nothing():
    channel, depths = rough_reach(0), np.linspace(0, 4, 9)[:, None]
    again = channel.resample(channel.x)
    assert_array_equal(again.bed, channel.bed)
    assert_allclose(again.conveyance(depths, 0.03), channel.conveyance(depths, 0.03), rtol=1e-12)


def test_resampling_joins_bed_width_and_conveyance_by_straight_lines():
    vee = np.array(SHAPES["vee"], dtype=float)
    channel = Channel.from_sections([0, 100], [COMPOUND, vee - [0, 1]]).resample([25, 60])
    assert_allclose(channel.bed, [-0.25, -0.6])
    for depth in (0.4, 1.9, 2.2, 3.5):
        one, other, share = np.array(under(COMPOUND, depth)), under(vee, depth), np.r_[0.25, 0.6]
        area, top, _ = one[:, None] + np.outer(other - one, share)
        assert_allclose([channel.area(depth), channel.top_width(depth)], [area, top], rtol=1e-8)
        mixed = (1 - share) * compound_by_hand(depth) + share * carried(*other[::2])
        assert_allclose(channel.conveyance(depth, 1.0), mixed, rtol=5e-3)


def test_resampling_keeps_a_wide_strip_wide_and_a_survey_its_brim():
    strip = Channel.rectangular([0, 100], [1, 0], [2, 4], wall_friction=False).resample([-50, 50])
    assert_allclose(strip.bed, [1.5, 0.5])
    assert_allclose(strip.conveyance(8.0, 1.0), [2 * 32, 3 * 32])
    with pytest.warns(RivlibWarning, match="above the survey"):
        Model(prism(SHAPES["vee"]).resample([10, 20, 30]), 4.1, **WALLS).run([1.0], 0.03)


VEE = SHAPES["vee"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": [1, 0]}, "x must"),
        ({"sections": [VEE]}, "one section for each of the 2"),
        ({"sections": [VEE, [(0, 1)]]}, r"sections\[1\] must be two or more rows"),
        ({"sections": [VEE, np.transpose(VEE)]}, r"sections\[1\].*shape \(2, 3\)"),
        ({"sections": [VEE, [(0, 1), (1,), (2, 1)]]}, r"sections\[1\]"),
        ({"sections": [VEE, [(0, 1), (1, np.nan), (2, 1)]]}, r"sections\[1\].*finite"),
        ({"sections": [[(0, 2), (3, 1), (2, 0), (5, 2)], VEE]}, r"sections\[0\].*row 2"),
        ({"sections": [VEE, [(0, 2), (1, 1), (1, 0), (1, 1), (2, 2)]]}, "no width at its lowest"),
        ({"banks": (1, 2, 3)}, "banks must be one pair"),
        ({"banks": (2, 2)}, "must differ"),
        ({"banks": [(1, 5), (1, 12)]}, r"banks of sections\[1\].*0 to 11 m"),
        ({"floodplain_factor": 0}, "floodplain_factor"),
    ],
)
def test_a_bad_survey_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        Channel.from_sections(**{"x": [0, 1], "sections": [VEE, VEE], **change})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Channel.trapezoidal([0, 1], 0, 1, -1), "side_slope"),
        (lambda: Channel.trapezoidal([0, 1], 0, 0, 0), "width"),
        (lambda: prism(VEE).resample([0, 151]), "x .*the channel"),
        (lambda: prism(VEE).area(-1), "depth"),
        (lambda: prism(VEE).area([1, 2, 3]), "each of the 2 cells"),
        (lambda: prism(VEE).conveyance(1, 0), "manning"),
    ],
)
def test_other_bad_geometry_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
