"""`steady_profile`, against SWASHES and the equation of gradually varied flow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from rivlib import RivlibWarning
from rivlib.datasets import exact_cases
from rivlib.hydraulics import (
    GRAVITY,
    ByPeriod,
    ByStretch,
    Channel,
    Depth,
    Discharge,
    Model,
    NormalDepth,
    Rating,
    Stage,
    Wall,
    steady_profile,
)

FLOW, MANNING, LENGTH = 12.0, 0.025, 2000.0


def area(h):
    return h * (4 + 1.5 * h)


def friction_slope(h):
    return (MANNING * FLOW) ** 2 * (4 + 2 * h * np.hypot(1, 1.5)) ** (4 / 3) / area(h) ** (10 / 3)


def froude_squared(h):
    return FLOW**2 * (4 + 3 * h) / (GRAVITY * area(h) ** 3)


CRITICAL = brentq(lambda h: froude_squared(h) - 1, 0.1, 5)


def canal(cells, slope=1e-3, length=LENGTH):
    x = (np.arange(cells) + 0.5) * length / cells
    return Channel.trapezoidal(x, slope * (length - x), 4.0, 1.5)


def integrate(x, slope, span, depth):
    def rise(_, h):
        return (slope - friction_slope(h)) / (1 - froude_squared(h))

    return solve_ivp(rise, span, [depth], rtol=1e-10, atol=1e-12, dense_output=True).sol(x)[0]


@pytest.mark.parametrize(
    ("name", "discharge", "inlet", "outlet"),
    [
        ("bump_transcritical", 1.53, None, 0.66),
        ("bump_jump", 0.18, None, 0.33),
        ("long_subcritical", 2.0, None, 0.748324),
        ("long_supercritical", 2.5, 0.741514, 0.0),
        ("long_jump", 2.0, 0.543791, 1.33475),
        ("short_jump", 2.0, None, 2.87871),
        ("rain_subcritical", 1.0, None, 0.748324),
        ("narrows_jump", 20.0, 0.7, 1.49924),
        ("trapezoid_jump", 20.0, None, 1.2),
    ],
)
def test_the_profile_matches_swashes(name, discharge, inlet, outlet):
    case = exact_cases.load(name)
    channel = case.model.channel
    flows = discharge + name.startswith("rain") * channel.x / 1000
    depth = steady_profile(channel, flows, case.manning, Depth(outlet), upstream_depth=inlet)
    assert np.abs(depth - case.depth).sum() / case.depth.sum() < 2e-3


@pytest.mark.parametrize(("slope", "outlet"), [(1e-3, 3.0), (1e-3, 1.2), (0, 1.5), (-5e-4, 1.5)])
def test_a_subcritical_profile_converges_on_the_differential_equation(slope, outlet):
    errors = []
    for cells in (40, 80):
        channel = canal(cells, slope)
        depth = steady_profile(channel, FLOW, MANNING, Depth(outlet))
        errors.append(np.abs(depth - integrate(channel.x, slope, (LENGTH, 0), outlet)).mean())
    assert errors[1] < 5e-4
    assert errors[1] < max(errors[0] / 2.5, 2e-5)  # the table of the radius sets a floor


@pytest.mark.parametrize("inlet", [0.35, 0.8])
def test_a_supercritical_profile_follows_the_differential_equation(inlet):
    channel = canal(100, 0.02, length=100.0)
    depth = steady_profile(channel, FLOW, MANNING, NormalDepth(), upstream_depth=inlet)
    assert_allclose(depth, integrate(channel.x, 0.02, (0, 100), inlet), rtol=3e-3)


@pytest.mark.parametrize("outlet", [Stage(-5.0), Depth(0.1)])
def test_a_low_outlet_is_a_free_overfall(outlet):
    channel = canal(100, length=200.0)
    exact = integrate(channel.x, 1e-3, (200, 0), CRITICAL * 1.0001)
    assert_allclose(steady_profile(channel, FLOW, MANNING, outlet), exact, rtol=5e-3)


def test_every_outlet_at_normal_depth_gives_uniform_flow():
    normal = brentq(lambda h: friction_slope(h) - 1e-3, 0.1, 5)
    rating = Rating([normal - 1, normal + 1], [FLOW - 5, FLOW + 5])
    for outlet in (NormalDepth(), Depth(normal), Stage(normal), rating):
        assert_allclose(steady_profile(canal(20), FLOW, MANNING, outlet), normal, rtol=1e-4)


def test_roughness_goes_by_stretch_and_is_taken_at_the_start():
    channel = canal(100, length=2e4)
    plain = steady_profile(channel, FLOW, MANNING, Depth(2.0))
    later = ByPeriod([10.0], [MANNING, 0.1]), Depth(([0, 10], [2.0, 9.0]))
    assert_array_equal(steady_profile(channel, FLOW, *later), plain)
    depth = steady_profile(channel, FLOW, ByStretch([1e4], [2 * MANNING, MANNING]), NormalDepth())
    assert_allclose(friction_slope(depth[[0, -1]]) * [4, 1], 1e-3, rtol=1e-3)


@pytest.mark.parametrize("discharge", [8.0, 120.0])
def test_a_run_on_surveyed_sections_stays_near_the_profile_and_nearer_on_a_finer_mesh(discharge):
    x = np.arange(50.0, 2000.0, 100.0)
    shape = np.array([(-60, 6), (-55, 2.2), (-9, 2), (-5, 0), (5, 0), (9, 2), (40, 2.3), (45, 6)])
    survey = Channel.from_sections(
        x, [shape * [1 + 0.3 * np.sin(at / 170), 1] - [0, 1e-3 * at] for at in x]
    )
    moved = []
    for channel in (survey, survey.resample(np.arange(12.5, 2000.0, 25.0))):
        depth = steady_profile(channel, discharge, 0.035, NormalDepth())
        ends = {"upstream": Discharge(discharge), "downstream": NormalDepth()}
        flow = Model(channel, depth, discharge, **ends).run([1e4], 0.035)
        moved.append(np.abs(flow.depth[0] - depth).mean())
    assert moved[0] < 0.02
    assert moved[1] < moved[0] / 2


def test_a_thin_stream_on_long_cells_is_at_normal_depth_above_the_backwater():
    # The drawdown to the brink is a few metres long, so it lies within the last cell.
    x = np.arange(50.0, 2000.0, 100.0)
    channel = Channel.rectangular(x, -0.005 * x, 1.0, wall_friction=False)
    normal = (0.05 * 0.04 / 0.005**0.5) ** 0.6
    assert_allclose(steady_profile(channel, 0.05, 0.04, Depth(0.0))[:-3], normal, rtol=0.02)


def test_a_profile_above_the_survey_warns():
    channel = Channel.from_sections([0, 10], [[(0, 1), (2, 0), (4, 1)]] * 2)
    with pytest.warns(RivlibWarning, match="above the survey"):
        steady_profile(channel, 1.0, 0.03, Depth(3.0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"discharge": 0.0}, "discharge must be positive"),
        ({"discharge": [1.0, 2.0]}, "discharge.*5 cells"),
        ({"manning": -0.03}, "manning"),
        ({"manning": 0.0, "downstream": NormalDepth()}, "manning"),
        ({"downstream": Wall()}, "downstream must be Depth"),
        ({"downstream": Rating([0, 1], [0, 5])}, "discharge.*the rating"),
        ({"channel": canal(5, 0.0), "downstream": NormalDepth()}, "Give the slope"),
        ({"upstream_depth": 2.0}, "above the critical depth"),
        ({"upstream_depth": 0.0}, "upstream_depth"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"channel": canal(5), "discharge": FLOW, "manning": MANNING, "downstream": Depth(2.0)}
    with pytest.raises(ValueError, match=message):
        steady_profile(**{**good, **change})
