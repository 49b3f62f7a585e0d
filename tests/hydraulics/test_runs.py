"""Roughness, output times, interpolation, and what a run costs."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rivlib.hydraulics import (
    ByPeriod,
    ByStretch,
    Channel,
    Flow,
    Model,
    Open,
    Wall,
    cases,
    exact,
    manning_from_yen,
    yen_from_manning,
)

G = 9.81
X = (np.arange(90) + 0.5) * 1000
PROBES = [15, 45, 75]


def coasting(scheme, times, manning):
    """Discharge far from the ends of a level channel, where friction alone slows the water."""
    channel = Channel.rectangular(X, 0.0, 2.0)
    model = Model(channel, 1.0, 3.0, upstream=Open(), downstream=Open(), scheme=scheme)
    return model.run(times, manning).discharge[:, PROBES]


def slowed(exposure):
    """The solution of dQ/dt = -g n² Q² / (A R^(4/3)), given the integral of n² over time."""
    return 1 / (1 / 3.0 + G * np.asarray(exposure) / (2.0 * 0.5 ** (4 / 3)))


def accuracy(scheme):
    """First-order friction is exact for this equation; MUSCL's is second order."""
    return 5e-4 if scheme == "muscl" else 1e-11


def test_outputs_are_taken_at_exactly_the_times_asked_for(scheme):
    times = np.array([0.0, 1e-9, 0.1, 0.3, np.pi, 10.0, 10.000001, 17.0])
    assert_allclose(coasting(scheme, times, 0.01)[:, 1], slowed(0.01**2 * times), accuracy(scheme))


@pytest.mark.parametrize(
    "manning",
    [np.repeat([0.01, 0.0, 0.02], 30), ByStretch([30e3, 60e3], [0.01, 0.0, 0.02])],
    ids=["by cell", "by stretch"],
)
def test_each_stretch_feels_its_own_roughness(scheme, manning):
    found = coasting(scheme, np.arange(1.0, 31), manning)[-1]
    assert_allclose(found, slowed(30 * np.array([0.01, 0.0, 0.02]) ** 2), accuracy(scheme))


def test_a_cell_centre_on_a_break_belongs_downstream():
    model, x = cases.hydraulic_jump(), cases.hydraulic_jump().channel.x
    by_cell = model.run([5.0], np.where(x < x[20], 0.01, 0.02))
    assert_array_equal(model.run([5.0], ByStretch([x[20]], [0.01, 0.02])).depth, by_cell.depth)


def test_roughness_changes_at_each_break_in_time(scheme):
    manning = ByPeriod([-5.0, 3.3, 7.0, 12.5, 99.0], [0.5, 0.01, 0.0, 0.02, 0.005, 0.5])
    exposure = np.cumsum([3.3 * 0.01**2, 5.5 * 0.02**2 + 7.5 * 0.005**2])
    assert_allclose(
        coasting(scheme, [7.0, 20.0], manning)[:, 1], slowed(exposure), accuracy(scheme)
    )


def test_yens_coefficient_is_root_g_times_mannings():
    assert yen_from_manning(0.03) == pytest.approx(0.0939628, rel=1e-6)
    assert_allclose(manning_from_yen(yen_from_manning([0.01, 0.05])), [0.01, 0.05])


def test_a_run_starts_from_the_initial_state_and_leaves_the_model_as_it_was(scheme):
    depth, discharge = np.linspace(1, 2, 90), np.linspace(-1, 1, 90)
    channel = Channel.rectangular(X, np.sin(X) / 10, 3.0)
    model = Model(channel, depth, discharge, upstream=Wall(), downstream=Wall(), scheme=scheme)
    first, second = (model.run([0.0, 500.0], 0.03) for _ in range(2))
    assert_allclose((first.depth[0], first.discharge[0]), (depth, discharge), rtol=1e-15)
    assert_array_equal(first.depth, second.depth)
    assert model.run(0.0, 0.03).steps == 0


def test_asking_for_more_outputs_hardly_changes_the_flow(scheme):
    x = np.arange(100.0)
    depth = 1 + 0.01 * np.exp(-(((x - 50) / 10) ** 2))
    channel = Channel.rectangular(x, 0.0, 1.0)
    model = Model(channel, depth, upstream=Wall(), downstream=Wall(), scheme=scheme)
    once, often = model.run([8.0], 0.02), model.run(np.linspace(0, 8, 2001), 0.02)
    assert_allclose(often.depth[-1], once.depth[0], atol=2e-4)


def test_the_step_follows_the_courant_number(scheme):
    channel = Channel.rectangular(np.arange(0.0, 50.0, 5.0), 0.0, 1.0)
    ends = {"upstream": Open(), "downstream": Open()}
    flow = Model(channel, 2.0, -3.0, **ends, scheme=scheme, courant=0.08).run([100.0], 0.0)
    assert flow.steps == np.ceil(100 * (1.5 + np.sqrt(G * 2)) / (0.08 * 5))


def test_the_jump_in_the_flume_joins_sequent_depths():
    flow = cases.hydraulic_jump(400, "muscl", None).run([400.0], 0.012)
    depth, toe = flow.depth[0], np.argmax(flow.froude[0] < 1)
    expected = exact.sequent_depth(depth[toe - 3], flow.velocity[0, toe - 3])
    assert depth[toe + 3] == pytest.approx(expected, rel=0.02)
    assert_allclose(depth[[0, -1]], [0.043, 0.222], rtol=0.01)


def bilinear(x, t):
    return 1 + 0.1 * x + 0.02 * t + 0.003 * x * t


@pytest.fixture
def made_up():
    x, t = np.array([1.0, 3.0, 4.0, 10.0]), np.array([2.0, 3.0, 9.0])
    depth = bilinear(x, t[:, None])
    return Flow(Channel.rectangular(x, 5 - x / 2, 2.0), t, depth, -3 * depth, None, 0)


def test_interpolation_is_exact_for_a_bilinear_field(made_up):
    rng = np.random.default_rng(0)
    x, t = np.r_[1, 10, rng.uniform(1, 10, 20)], np.r_[2, 9, rng.uniform(2, 9, 5)][:, None]
    depth = bilinear(x, t)
    expected = {"depth": depth, "stage": depth + 5 - x / 2, "discharge": -3 * depth}
    expected |= {"area": 2 * depth, "velocity": np.full_like(depth, -1.5)}
    for quantity, values in expected.items():
        assert_allclose(made_up.at(x, t, quantity), values, rtol=1e-14, strict=True)
    assert made_up.at(3.0, 9.0, "froude") == pytest.approx(1.5 / np.sqrt(G * bilinear(3, 9)))


def test_interpolation_holds_the_end_cells_value_out_to_the_ends(made_up):
    assert_array_equal(made_up.at([0.0, 13.0], 3.0), made_up.depth[1, [0, -1]])


def test_memory_does_not_grow_with_the_number_of_steps():
    model, peaks = cases.hydraulic_jump(), []
    model.run([1.0], 0.012)
    for seconds in (60.0, 600.0):
        tracemalloc.start()
        flow = model.run([seconds], 0.012)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < flow.steps / 4  # bytes


def test_numba_is_not_imported_before_the_first_run():
    script = (
        "import sys, rivlib\n"
        "rivlib.hydraulics.cases.hydraulic_jump()\n"
        "print(sorted({'numba', 'llvmlite', 'rivlib'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "['rivlib']", result.stderr
