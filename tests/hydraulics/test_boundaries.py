"""Every kind of end, constant and varying, against a result known without the solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from rivlib import RivlibWarning
from rivlib.hydraulics import (
    Channel,
    Depth,
    Discharge,
    Model,
    NormalDepth,
    Open,
    Rating,
    Stage,
    Supercritical,
    Wall,
    exact,
)

G = 9.81
LENGTH, WIDTH, SLOPE, N, OUTLET_BED = 1000.0, 5.0, 0.001, 0.03, 100.0
SETTLED = 20_000.0  # s
# Relative error in uniform flow. The diffusive scheme's smoothing carries some water downhill.
STEADY = {"muscl": 1e-3, "upwind": 3e-3, "diffusive": 0.01}


def centres(length, cells):
    return (np.arange(cells) + 0.5) * length / cells


def river(cells=40, slope=SLOPE, **options):
    x = centres(LENGTH, cells)
    return Channel.rectangular(x, OUTLET_BED + slope * (LENGTH - x), WIDTH, **options)


def ramp(start, end, seconds=1000.0):
    return [0.0, seconds, 1e6], [start, end, end]


def friction_slope(h, Q, n=N):
    return (n * Q / (WIDTH * h)) ** 2 / (WIDTH * h / (WIDTH + 2 * h)) ** (4 / 3)


def normal_depth(Q, slope=SLOPE):
    return brentq(lambda h: friction_slope(h, Q) - slope, 1e-3, 100)


def profile(x, control, depth, Q, slope=SLOPE, n=N):
    """Gradually varied flow, integrated away from the `depth` known at x = `control`."""

    def rise(_, h):
        return (slope - friction_slope(h, Q, n)) / (1 - Q**2 / (G * WIDTH**2 * h**3))

    span = (control, x[np.argmax(np.abs(x - control))])
    return solve_ivp(rise, span, [depth], rtol=1e-9, atol=1e-12, dense_output=True).sol(x)[0]


@pytest.mark.parametrize("inflow", [4.0, ramp(1.0, 4.0)], ids=["constant", "varying"])
def test_a_river_settles_to_normal_depth(scheme, inflow):
    model = Model(river(), 0.5, upstream=Discharge(inflow), downstream=NormalDepth(), scheme=scheme)
    flow = model.run([SETTLED], N)
    assert_allclose(flow.depth, normal_depth(4.0), rtol=STEADY[scheme])
    assert_allclose(flow.discharge[:, :-1], 4.0, rtol=STEADY[scheme])


@pytest.mark.parametrize("outlet", [NormalDepth(), Discharge(4.0)], ids=repr)
def test_the_last_cell_carries_the_discharge_that_leaves(scheme, outlet):
    ends = {"upstream": Discharge(4.0), "downstream": outlet}
    flow = Model(river(), normal_depth(4.0), 4.0, **ends, scheme=scheme).run([3000.0], N)
    assert flow.discharge[0, -1] == pytest.approx(4.0, rel=0.015)


def test_without_wall_friction_the_radius_is_the_depth():
    channel = river(wall_friction=False)
    flow = Model(channel, 0.5, upstream=Discharge(4.0), downstream=NormalDepth()).run([SETTLED], N)
    assert_allclose(flow.depth, (N * 4.0 / WIDTH / np.sqrt(SLOPE)) ** 0.6, rtol=1e-5)


OUTLETS = {
    "depth": (Depth(1.5), 1.5),
    "drawdown": (Depth(0.8), 0.8),
    "varying depth": (Depth(ramp(1.0, 1.5)), 1.5),
    "stage": (Stage(OUTLET_BED + 1.5), 1.5),
    "varying stage": (Stage(ramp(OUTLET_BED + 1.0, OUTLET_BED + 1.5)), 1.5),
    "gentler slope beyond": (NormalDepth(SLOPE / 3), normal_depth(4.0, SLOPE / 3)),
    "rating": (Rating(OUTLET_BED + np.array([0, 1, 2, 3]), [0, 2, 7, 20]), 1.4),
    "weir": (Rating(OUTLET_BED + np.array([0, 1.2, 1.3, 3]), [0, 0, 40, 50]), 1.21),
}


@pytest.mark.parametrize("name", OUTLETS)
def test_each_outlet_gives_its_backwater_curve(scheme, name):
    (outlet, depth), channel = OUTLETS[name], river()
    model = Model(channel, 1.0, 4.0, upstream=Discharge(4.0), downstream=outlet, scheme=scheme)
    flow = model.run([SETTLED], N)
    # NormalDepth acts on the last centre, not the face. The bed falls 0.0125 m between them.
    control = channel.x[-1] if isinstance(outlet, NormalDepth) else LENGTH
    tolerance = 1e-3 if scheme == "muscl" else 0.0125
    assert_allclose(flow.depth[0], profile(channel.x, control, depth, 4.0), atol=tolerance)
    assert_allclose(flow.discharge[:, :-1], 4.0, rtol=0.015)


def test_a_very_steep_rating_holds_its_level(scheme):
    gate = Rating(OUTLET_BED + np.array([0, 1.2, 1.21, 3]), [0, 0, 40, 50])
    model = Model(river(), 1.0, 4.0, upstream=Discharge(4.0), downstream=gate, scheme=scheme)
    flow = model.run(SETTLED + np.arange(0, 1000, 50), N)
    assert_allclose(flow.depth[:, -1], 1.201, atol=0.0125)


def test_the_backwater_curve_converges_at_the_schemes_order(scheme):
    errors = []
    for channel in (river(20), river(40)):
        ends = {"upstream": Discharge(4.0), "downstream": Depth(1.5)}
        flow = Model(channel, 1.0, 4.0, **ends, scheme=scheme).run([SETTLED], N)
        errors.append(np.abs(flow.depth - profile(channel.x, LENGTH, 1.5, 4.0)).mean())
    assert np.log2(errors[0] / errors[1]) > (1.8 if scheme == "muscl" else 0.9)


@pytest.mark.parametrize("inlet", [Depth(1.0), Stage(OUTLET_BED + SLOPE * LENGTH + 1.0)], ids=repr)
def test_two_levels_drive_mannings_discharge(scheme, inlet):
    flow = Model(river(), 1.0, upstream=inlet, downstream=Depth(1.0), scheme=scheme).run([9000], N)
    assert_allclose(flow.discharge, np.sqrt(SLOPE / friction_slope(1.0, 1.0)), rtol=STEADY[scheme])


@pytest.mark.parametrize("scheme", ["muscl", "upwind"])
def test_a_stage_below_the_bed_is_a_free_overfall(scheme):
    channel, critical = river(100), (4.0**2 / (G * WIDTH**2)) ** (1 / 3)
    model = Model(channel, 1.0, upstream=Discharge(4.0), downstream=Stage(0.0), scheme=scheme)
    expected = profile(channel.x, LENGTH, 1.001 * critical, 4.0)
    assert_allclose(model.run([6000.0], N).depth[0, :-5], expected[:-5], rtol=0.03)


def test_leaving_the_rating_table_warns_and_extends_its_last_line(scheme):
    rating = Rating([OUTLET_BED, OUTLET_BED + 0.5], [0.0, 2.0])
    model = Model(river(), 0.4, upstream=Discharge(4.0), downstream=rating, scheme=scheme)
    with pytest.warns(RivlibWarning, match="rating .* was extrapolated"):
        flow = model.run([SETTLED], N)
    assert flow.depth[0, -1] == pytest.approx(1.0, abs=0.025)


def test_a_flood_that_tops_the_rating_between_two_outputs_warns():
    rating = Rating([OUTLET_BED, OUTLET_BED + 1.0], [0.0, 4.0])
    flood = Discharge(([0, 100, 300, 9000], [2.0, 40.0, 2.0, 2.0]))
    model = Model(river(), 0.5, 2.0, upstream=flood, downstream=rating)
    with pytest.warns(RivlibWarning, match="extrapolated"):
        assert model.run(np.linspace(0, 9000, 91), N).depth[:, -1].max() > 1.1
    with pytest.warns(RivlibWarning, match="extrapolated"):
        model.run([9000.0], N)


@pytest.mark.parametrize("scheme", ["muscl", "upwind"])
@pytest.mark.parametrize(
    "inlet",
    [Supercritical(0.2, 6.0), Supercritical(ramp(0.3, 0.2, 10), ramp(5.0, 6.0, 20))],
    ids=["constant", "varying"],
)
def test_fast_inflow_follows_its_profile_to_an_open_end(scheme, inlet):
    x = centres(50.0, 100)
    channel = Channel.rectangular(x, -0.01 * x, WIDTH)
    flow = Model(channel, 0.3, 5.0, upstream=inlet, downstream=Open(), scheme=scheme).run(
        [90], 0.012
    )
    expected = profile(x, 0.0, 0.2, 6.0, slope=0.01, n=0.012)
    assert expected[-1] > 0.27
    assert_allclose(flow.depth[0], expected, rtol=3e-3 if scheme == "muscl" else 0.015)


@pytest.mark.parametrize("flip", [1, -1], ids=["downstream", "upstream"])
@pytest.mark.parametrize(
    ("end", "echo"),
    [(Wall(), 1), (Discharge(0.0), 1), (Depth(1.0), -1), (Stage(1.0), -1), (Open(), 0)],
    ids=repr,
)
def test_a_small_wave_comes_back_upright_inverted_or_not_at_all(scheme, end, echo, flip):
    x, c, height = centres(100.0, 200), np.sqrt(G), 1e-4
    wave = height * np.exp(-(((x - 50) / 12) ** 2))
    ends = dict(zip(["upstream", "downstream"][::flip], [Open(), end], strict=True))
    model = Model(
        Channel.rectangular(x, 0.0, 1.0), 1 + wave, flip * c * wave, **ends, scheme=scheme
    )
    flow = model.run([100 / c], 0.0)
    tolerance = (0.04 if scheme == "muscl" else 0.07) * height
    assert_allclose(flow.depth[0] - 1, echo * wave, atol=tolerance)
    assert_allclose(flow.discharge[0] / c, -flip * echo * wave, atol=tolerance)


@pytest.mark.parametrize("scheme", ["muscl", "upwind"])
def test_a_stream_that_meets_a_wall_sends_back_the_right_bore(scheme):
    h, u, x = 0.5, 1.0, centres(100.0, 200)
    behind = brentq(lambda H: (H - h) * np.sqrt(G * (H + h) / (2 * H * h)) - u, h, 10)
    channel = Channel.rectangular(x, 0.0, 1.0)
    model = Model(channel, h, h * u, upstream=Discharge(h * u), downstream=Wall(), scheme=scheme)
    depth = model.run([25.0], 0.0).depth[0]
    front = 100 - 25 * h * u / (behind - h)
    assert np.median(depth[x > front]) == pytest.approx(behind, rel=0.01)
    # The upwind scheme does not conserve momentum: its bore is 3% off in speed.
    slack = 0.03 * (100 - front) if scheme == "upwind" else 1.0
    assert x[np.argmax(depth > (h + behind) / 2)] == pytest.approx(front, abs=slack)


@pytest.mark.parametrize("kind", ["stage", "depth", "discharge"])
def test_a_tide_stands_in_a_closed_inlet(scheme, kind):
    x, depth, height, c = centres(LENGTH, 50), 4.0, 1e-3, np.sqrt(G * 4.0)
    k = 1.0 / LENGTH  # The head of the inlet then rises 1 / cos(1) = 1.85 times the mouth.
    t = np.linspace(0, 2 * np.pi / (k * c), 201)

    def rise(x, t):
        return height * np.cos(k * x) * np.cos(k * c * t)

    def discharge(x, t):
        return WIDTH * c * height * np.sin(k * x) * np.sin(k * c * t)

    mouth = {
        "stage": Stage((t, rise(LENGTH, t))),
        "depth": Depth((t, depth + rise(LENGTH, t))),
        "discharge": Discharge((t, discharge(LENGTH, t))),
    }[kind]
    channel = Channel.rectangular(x, -depth, WIDTH)
    model = Model(channel, depth + rise(x, 0), upstream=Wall(), downstream=mouth, scheme=scheme)
    flow, tolerance = model.run(t[::25], 0.0), 0.006 if scheme == "muscl" else 0.05
    assert_allclose(flow.stage, rise(x, t[::25, None]), atol=tolerance * height)
    assert_allclose(
        flow.discharge, discharge(x, t[::25, None]), atol=tolerance * WIDTH * c * height
    )


def test_a_hydrograph_enters_a_dry_channel_in_full(scheme):
    # It starts from nothing, so at first no wave limits the step.
    flood = Discharge(([0, 200, 500, 1e4], [0.0, 6.0, 0.0, 0.0]))
    model = Model(river(), 0.0, upstream=flood, downstream=Wall(), scheme=scheme)
    flow, often = model.run([600.0], N), model.run(np.linspace(0, 600, 601), N)
    assert flow.area[0] @ model.channel.dx == pytest.approx(6.0 * 500 / 2, rel=1e-12)
    assert np.abs(flow.depth[0] - often.depth[-1]).mean() < 0.01


def test_drawing_more_than_the_channel_holds_warns(scheme):
    channel = Channel.rectangular(centres(10.0, 10), 0.0, 1.0)
    model = Model(channel, 0.5, upstream=Wall(), downstream=Discharge(0.1), scheme=scheme)
    with pytest.warns(RivlibWarning, match="ran dry at its downstream end"):
        flow = model.run([100.0], N)
    assert 4.0 < flow.volume.outflow <= 5.0
    assert flow.volume.relative_error < 1e-10


# The upwind scheme does not conserve momentum across a bore, so on a wet bed its error levels off.
@pytest.mark.parametrize(
    ("scheme", "tailwater", "gain", "error"),
    [
        ("muscl", 0.0, 3, 0.0015),
        ("muscl", 0.2, 3, 0.001),
        ("upwind", 0.0, 2, 0.005),
        ("upwind", 0.2, 1.3, 0.006),
    ],
)
def test_a_dam_break_nears_the_exact_solution(scheme, tailwater, gain, error):
    errors = []
    for cells in (100, 400):
        x = centres(100.0, cells) - 50
        channel, depth = Channel.rectangular(x, 0.0, 1.0), np.where(x < 0, 1.0, tailwater)
        flow = Model(channel, depth, upstream=Open(), downstream=Open(), scheme=scheme).run([7], 0)
        errors.append(np.abs(flow.depth[0] - exact.dam_break(x, 7.0, 1.0, tailwater)[0]).mean())
    assert errors[1] < errors[0] / gain
    assert errors[1] < error
