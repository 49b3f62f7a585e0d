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
        self.central = (
            np.pad(self.gap, 1, "edge") / 2 / np.array([np.r_[1, self.dx], np.r_[self.dx, 1]])
        )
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
        dx = np.pad(self.dx, 1, "edge")
        shortest = np.minimum.reduce([dx[:-2], dx[1:-1], dx[2:]])
        cells = (np.abs(self.V) + np.sqrt(G * self.h)) / shortest
        return COURANT / max(*cells, *np.sqrt(G * self.wall_depth()) / dx[[0, -1]])

    def fluxes(self, mass, momentum):
        """Fluxes on every face: none through the walls, or onto a bed above the water."""
        Z = self.bed + self.h
        blocked = np.where(mass > 0, Z[:-1] < self.bed[1:], Z[1:] < self.bed[:-1])
        return [np.pad(np.where(blocked, 0.0, flux), 1) for flux in (mass, momentum)]

    def pile_up(self):
        """How far water that runs at a wall stands above its cell there."""
        ends = [0, -1]
        rise = [-1, 1] * self.Q[ends] / (self.width * np.sqrt(G * self.h) + 1e-100)[ends]
        return np.clip(rise, -self.h[ends], self.h[ends])

    def surface_slope(self, pile_up, wall_depth):
        """The slope on every face: none towards a dry, higher neighbour."""
        Z, h = self.bed + self.h, np.insert(wall_depth, 1, self.h)
        rise = np.diff(np.insert(Z[[0, -1]] + pile_up, 1, Z))
        flat = (np.where(rise > 0, h[1:], h[:-1]) < DRY) | (np.abs(rise) < 1e-12)
        return np.where(flat, 0.0, rise / np.insert(self.dx[[0, -1]] / 2, 1, self.gap))

    def wall_depth(self):
        h = self.h[[0, -1]]
        return np.clip(h + self.bed[[0, -1]] - self.wall_bed, h / 2, 2 * h)

    def move_water(self, dt, mass, momentum):
        """Update A, letting no cell give more than it holds. Return the momentum flux."""
        wanted = dt / self.dx * (np.maximum(mass[1:], 0) + np.maximum(-mass[:-1], 0))
        share = np.divide(self.A, wanted, out=np.ones_like(wanted), where=wanted > self.A)
        share = np.select([mass > 0, mass < 0], [np.r_[1, share], np.r_[share, 1]], 1.0)
        self.A = np.maximum(self.A - dt * np.diff(share * mass) / self.dx, 0)
        return share * momentum

    def accelerate(self, dt, momentum, behind, ahead, wall_depth):
        """Update Q with the new A, the two parts of the slope, and friction as k |Q_old| Q_new."""
        A = np.maximum(self.A, 1e-30)
        k = G * self.manning**2 / (A * (A / (self.width + 2 * self.h)) ** (4 / 3))
        reach = 4 * np.insert(wall_depth * self.width[[0, -1]], 1, self.A)  # of a higher trickle
        force = behind * np.where(behind < 0, np.minimum(self.A, reach[:-2]), self.A)
        force += ahead * np.where(ahead > 0, np.minimum(self.A, reach[2:]), self.A)
        free = self.Q - dt * (np.diff(momentum) / self.dx + G * force)
        Q = np.where(self.h < DRY, 0.0, free / (1 + dt * k * np.abs(self.Q)))
        most = np.where(self.h < 100 * DRY, 30 * np.sqrt(G * self.h) * self.A, np.inf)
        self.Q = np.clip(Q, -most, most)

    def upwind(self, dt):
        Q, V, pile_up, walls = self.Q, self.V, self.pile_up(), self.wall_depth()
        forward, backward = (Q[:-1] > 0) & (Q[1:] > 0), (Q[:-1] < 0) & (Q[1:] < 0)
        fluxes = [np.select([forward, backward], [F[:-1], F[1:]], mean(F)) for F in (Q, Q * V)]
        momentum = self.move_water(dt, *self.fluxes(*fluxes))
        s, h = self.surface_slope(pile_up, walls), np.insert(walls, 1, self.h)
        root = np.pad(np.sqrt(dt * mean(np.abs(V)) / self.gap), 1)
        ways = np.pad([forward, backward], [(0, 0), (1, 1)])
        on_left = np.select(ways, [1 - root, root], self.central[0])
        on_right = np.select(ways, [root, 1 - root], self.central[1])
        mixed = ~(ways[:, :-1] & ways[:, 1:]).any(axis=0)
        front = mixed & (np.abs(h[2:] - h[:-2]) > np.minimum(h[2:], h[:-2]))
        behind = np.where(front, self.central[1, :-1], on_right[:-1]) * s[:-1]
        ahead = np.where(front, self.central[0, 1:], on_left[1:]) * s[1:]
        self.accelerate(dt, momentum, behind, ahead, walls)

    def diffusive(self, dt):
        walls = self.wall_depth()
        mixing = 0.01 / 2 * self.gap / self.full_step()
        narrower = np.minimum(self.width[:-1], self.width[1:])
        mass = mean(self.Q) - mixing * narrower * np.diff(self.bed + self.h)
        fluxes = self.fluxes(mass, mean(self.Q * self.V) - mixing * np.diff(self.Q))
        s = self.surface_slope(0.0, walls)
        behind, ahead = self.central[1, :-1] * s[:-1], self.central[0, 1:] * s[1:]
        self.accelerate(dt, self.move_water(dt, *fluxes), behind, ahead, walls)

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
