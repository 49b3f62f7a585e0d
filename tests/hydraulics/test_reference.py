"""The compiled kernel against the two first-order schemes written out in plain NumPy.

The channel here is closed at both ends; test_boundaries.py checks the other ends.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rivlib.hydraulics import Channel, Model, Wall

G, DRY, COURANT = 9.81, 1e-5, 0.1


def mean(values):
    return (values[:-1] + values[1:]) / 2


class Basin:
    """Area A and discharge Q in a row of rectangular cells between two walls."""

    def __init__(self, x, bed, width, depth, discharge, manning):
        self.bed, self.width, self.manning = bed, width, manning
        self.gap = np.diff(x)
        self.dx = mean(np.pad(self.gap, 1, "edge"))
        self.wall_bed = Channel.rectangular(x, bed, width).end_bed
        self.A, self.Q = width * depth, np.where(depth < DRY, 0.0, discharge)

    @property
    def h(self):
        return self.A / self.width

    @property
    def V(self):
        return self.Q / np.maximum(self.A, 1e-30)

    def full_step(self):
        """The fastest wave crosses COURANT of its cell, or of a shorter neighbour."""
        dx, h = np.pad(self.dx, 1, "edge"), self.h[[0, -1]]
        shortest = np.minimum.reduce([dx[:-2], dx[1:-1], dx[2:]])
        at_walls = np.clip(h + self.bed[[0, -1]] - self.wall_bed, h / 2, 2 * h)
        cells = (np.abs(self.V) + np.sqrt(G * self.h)) / shortest
        return COURANT / max(*cells, *np.sqrt(G * at_walls) / dx[[0, -1]])

    def on_faces(self, inner):
        """Values on every face: zero at the walls, and against a dry, higher neighbour."""
        higher_depth = np.where(np.diff(self.bed + self.h) > 0, self.h[1:], self.h[:-1])
        return np.pad(np.where(higher_depth < DRY, 0.0, inner), 1)

    def surface_slope(self):
        return self.on_faces(np.diff(self.bed + self.h) / self.gap)

    def move_water(self, dt, mass, momentum):
        """Update A, letting no cell give more than it holds. Return the momentum flux."""
        wanted = dt / self.dx * (np.maximum(mass[1:], 0) + np.maximum(-mass[:-1], 0))
        share = np.divide(self.A, wanted, out=np.ones_like(wanted), where=wanted > self.A)
        share = np.select([mass > 0, mass < 0], [np.r_[1, share], np.r_[share, 1]], 1.0)
        self.A = np.maximum(self.A - dt * np.diff(share * mass) / self.dx, 0)
        return share * momentum

    def accelerate(self, dt, momentum, slope):
        """Update Q with the new A, and with friction taken as k |Q_old| Q_new."""
        A = np.maximum(self.A, 1e-30)
        k = G * self.manning**2 / (A * (A / (self.width + 2 * self.h)) ** (4 / 3))
        free = self.Q - dt * (np.diff(momentum) / self.dx + G * self.A * slope)
        self.Q = np.where(self.h < DRY, 0.0, free / (1 + dt * k * np.abs(self.Q)))

    def upwind(self, dt):
        Q, V = self.Q, self.V
        forward, backward = (Q[:-1] > 0) & (Q[1:] > 0), (Q[:-1] < 0) & (Q[1:] < 0)
        fluxes = [np.select([forward, backward], [F[:-1], F[1:]], mean(F)) for F in (Q, Q * V)]
        momentum = self.move_water(dt, *map(self.on_faces, fluxes))
        s, root = self.surface_slope(), np.pad(np.sqrt(dt * mean(np.abs(V)) / self.gap), 1)
        forward, backward = np.pad(forward, 1), np.pad(backward, 1)
        slope = np.select(
            [forward[:-1] & forward[1:], backward[:-1] & backward[1:]],
            [
                (1 - root[1:]) * s[1:] + root[:-1] * s[:-1],
                (1 - root[:-1]) * s[:-1] + root[1:] * s[1:],
            ],
            mean(s),
        )
        self.accelerate(dt, momentum, slope)

    def diffusive(self, dt):
        mixing = 0.01 / 2 * self.gap / self.full_step()
        narrower = np.minimum(self.width[:-1], self.width[1:])
        mass = self.on_faces(mean(self.Q) - mixing * narrower * np.diff(self.bed + self.h))
        momentum = self.on_faces(mean(self.Q * self.V) - mixing * np.diff(self.Q))
        slope = mean(self.surface_slope())
        self.accelerate(dt, self.move_water(dt, mass, momentum), slope)

    def kick(self, rng, sigma, perturb):
        """Equation (5) of Birgin et al. (2024)."""
        for name in "AQ" if perturb == "both" else "Q":
            factor = 1 + np.clip(sigma * rng.standard_normal(len(self.A)), -0.9, 0.9)
            setattr(self, name, getattr(self, name) * factor)
        self.Q[self.h < DRY] = 0.0

    def advance(self, scheme, seconds):
        while seconds > 0:
            dt = min(seconds, self.full_step())
            getattr(self, scheme)(dt)
            seconds -= dt
        return self.h, self.Q.copy()


def case(name, cells=21):
    """x, bed, width, depth, discharge and Manning's n, all uneven."""
    rng = np.random.default_rng(cells)
    x = np.cumsum(rng.uniform(0.7, 1.5, cells))
    s = (x - x[0]) / (x[-1] - x[0])
    bed = 0.2 * (1 - s) + 0.04 * np.sin(9 * s)
    stage, discharge = {
        "forward": (1.0 + 0.1 * np.cos(5 * s), 0.8 + 0.2 * s),
        "backward": (1.0 + 0.1 * np.cos(5 * s), -0.8 - 0.2 * s),
        "meeting and parting": (0.9 + 0.1 * s, 0.7 * np.cos(11 * s)),
        "supercritical": (bed + 0.3, 2.0 * np.sin(3 * s + 0.07)),
        "wetting downhill": (np.where(s < 0.4, 0.5, 0.0), 0.05),
        "wetting uphill": (np.where(s > 0.6, 0.35, 0.0), -0.05),
        "drying": (bed + 0.004 * np.sin(7 * s) + 0.001, 0.002 * np.cos(9 * s)),
    }[name]
    width, manning = 2 + 0.5 * np.sin(6 * s), rng.uniform(0.01, 0.04, cells)
    return x, bed, width, np.maximum(stage - bed, 0), discharge, manning


def closed(scheme, x, bed, width, depth, discharge):
    channel = Channel.rectangular(x, bed, width)
    return Model(channel, depth, discharge, upstream=Wall(), downstream=Wall(), scheme=scheme)


FLOWS = ["forward", "backward", "meeting and parting", "supercritical"]
FLOWS += ["wetting downhill", "wetting uphill", "drying"]


@pytest.mark.parametrize("name", FLOWS)
@pytest.mark.parametrize("scheme", ["upwind", "diffusive"])
def test_a_run_matches_numpy(scheme, name):
    *state, manning = case(name)
    times = [0.013, 0.7, 2.0]
    flow, basin = closed(scheme, *state).run(times, manning), Basin(*state, manning)
    expected = np.array([basin.advance(scheme, span) for span in np.diff(times, prepend=0)])
    assert_allclose(flow.depth, expected[:, 0], rtol=0, atol=1e-12)
    assert_allclose(flow.discharge, expected[:, 1], rtol=0, atol=1e-12)
    if "wetting" in name:
        assert (flow.depth[-1] > DRY).sum() >= (state[3] > DRY).sum() + 2


@pytest.mark.parametrize("cells", [2, 3, 7, 8, 9, 16])
@pytest.mark.parametrize("scheme", ["upwind", "diffusive"])
def test_it_matches_however_the_cells_fill_the_eight_lanes(scheme, cells):
    *state, manning = case("forward", cells)
    flow = closed(scheme, *state).run([0.5], manning)
    expected = Basin(*state, manning).advance(scheme, 0.5)
    assert_allclose((flow.depth[0], flow.discharge[0]), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("perturb", ["both", "discharge"])
@pytest.mark.parametrize("name", ["meeting and parting", "wetting downhill"])
@pytest.mark.parametrize("scheme", ["upwind", "diffusive"])
def test_members_with_kicks_match_numpy(scheme, name, perturb):
    *state, manning = case(name)
    cloud = closed(scheme, *state).run_ensemble(
        [0.25, 0.5, 0.75], manning, sigma=0.05, interval=0.25, members=9, seed=4, perturb=perturb
    )
    for member in (0, 5, 8):
        basin = Basin(*state, manning)
        rng = np.random.default_rng(np.random.SeedSequence(4, spawn_key=(member,)))
        for ours in zip(cloud.depth[member], cloud.discharge[member], strict=True):
            assert_allclose(ours, basin.advance(scheme, 0.25), rtol=0, atol=1e-12)
            basin.kick(rng, 0.05, perturb)


def test_the_diffusive_step_is_the_printed_one_in_a_plain_flume():
    x = np.arange(30.0)
    h, Q = 1 + 0.1 * np.sin(x / 3), 0.5 + 0.2 * np.cos(x / 4)
    dt = COURANT / np.max(Q / h + np.sqrt(G * h))
    flow = closed("diffusive", x, 0.0, 1.0, h, Q).run([dt], 0.0)

    def printed(U, F):
        return 0.99 * U[1:-1] + 0.01 * (U[:-2] + U[2:]) / 2 - dt * (F[2:] - F[:-2]) / 2

    depth = printed(h, Q)
    discharge = printed(Q, Q**2 / h) - dt * G * depth * (h[2:] - h[:-2]) / 2
    assert_allclose(flow.depth[0, 1:-1], depth, rtol=1e-13)
    assert_allclose(flow.discharge[0, 1:-1], discharge, rtol=1e-13)


def test_inverse_cube_root_is_right_to_round_off():
    from numba import njit

    from rivlib.hydraulics._kernel.lanes import inverse_cube_root, sheet

    @njit
    def apply(rows):
        view = sheet(rows)
        for i in range(len(rows)):
            view[i, 0] = inverse_cube_root(view[i, 0])

    # The first guess repeats with every factor of eight, so cover one such span densely.
    x = np.r_[np.linspace(1, 8, 80_000), np.geomspace(1e-300, 1e300, 8000)]
    roots = x.reshape(-1, 8).copy()
    apply(roots)
    assert_allclose(roots.ravel(), 1 / np.cbrt(x), rtol=2e-15)
