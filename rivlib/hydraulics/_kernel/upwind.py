"""The first-order upwind scheme, after Ying, Khan and Wang (2004).

A cell with mixed flow around it takes the central slope at a front, where the depth doubles across
it. Elsewhere that rule feeds ripples, so each face keeps the weights that suit its own flux.
"""

from __future__ import annotations

from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.cells import (
    accelerate,
    each_cell,
    each_face,
    set_fluxes,
    surface_slope,
)
from rivlib.hydraulics._kernel.ends import kind_of, locate, move_water_and_ghosts
from rivlib.hydraulics._kernel.geometry import get, put
from rivlib.hydraulics._kernel.lanes import (
    Lanes,
    any_lane,
    compiled,
    inlined,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from rivlib.hydraulics._kernel.layout import Block

# ROOT is the square root of a face's Courant number, negative in backward flow and 0 in mixed.
ROOT, SLOPE = range(at.SCRATCH, at.SCRATCH + 2)


@inlined
def _radiated(b: Block, end: int, dt: Lanes) -> Lanes:
    """An end cell's next discharge if waves only leave.

    This scheme's Q lives on a face, so an open end that merely copied it would act as a wall.
    """
    _, cell, _ = locate(b, end)
    out, flow = 2 * end - 1, get(b, at.FLOW, cell)
    speed = maximum(get(b, at.CELERITY, cell) + out * get(b, at.VELOCITY, cell), 0.0)
    return flow + speed * dt * get(b, at.INV_DX, cell) * (get(b, at.FLOW, cell - out) - flow)


@inlined
def _weights(b: Block, k: int) -> tuple[Lanes, Lanes]:
    """The weights of a cell's two faces in its slope. Most goes to the one the water flows to."""
    w, m = b.w, b.members
    up, down = w[ROOT, k], w[ROOT, k + m]
    if not any_lane(minimum(up, down) <= 0.0):
        return up, 1.0 - down
    behind, ahead = w[at.DEPTH, k - m], w[at.DEPTH, k + m]
    front = (up * down <= 0.0) & (abs(ahead - behind) > minimum(behind, ahead))
    return (
        where(front | (abs(up) <= 0.0), w[at.CENTRAL_UP, k], where(up > 0.0, up, 1.0 + up)),
        where(
            front | (abs(down) <= 0.0), w[at.CENTRAL_DOWN, k], where(down > 0.0, 1.0, 0.0) - down
        ),
    )


@compiled
def step(b: Block, clock: Lanes, dt: Lanes) -> Lanes:
    """Take one step; return the largest Courant number per second after it."""
    w, m = b.w, b.members
    for k in each_face(b):
        q_left, q_right = w[at.FLOW, k - m], w[at.FLOW, k]
        u_left, u_right = w[at.VELOCITY, k - m], w[at.VELOCITY, k]
        root = sqrt((0.5 * dt) * (abs(u_left) + abs(u_right)) * w[at.INV_GAP, k])
        mass, momentum = q_left, q_left * u_left
        if any_lane(minimum(q_left, q_right) <= 0.0):
            forward, backward = minimum(q_left, q_right) > 0.0, maximum(q_left, q_right) < 0.0
            other = q_right * u_right
            mass = where(forward, mass, where(backward, q_right, 0.5 * (mass + q_right)))
            momentum = where(forward, momentum, where(backward, other, 0.5 * (momentum + other)))
            root = where(forward, root, where(backward, -root, 0.0))
        set_fluxes(b, k, mass, momentum)
        w[ROOT, k] = root

    leaving = _radiated(b, 0, dt), _radiated(b, 1, dt)
    move_water_and_ghosts(b, clock, dt)

    for k in each_face(b):
        w[SLOPE, k] = surface_slope(b, k)
    rate = spread(0.0)
    for k in each_cell(b):
        up, down = _weights(b, k)
        rate = maximum(rate, accelerate(b, k, dt, up * w[SLOPE, k], down * w[SLOPE, k + m]))

    for end in range(2):
        ghost, cell, _ = locate(b, end)
        if kind_of(b, ghost) == at.OPEN:
            velocity = leaving[end] * get(b, at.INV_AREA, cell)
            slow = (abs(velocity) < get(b, at.CELERITY, cell)) & (get(b, at.DEPTH, cell) > b.dry)
            slow = slow & (dt > 0.0)
            put(b, at.FLOW, cell, where(slow, leaving[end], get(b, at.FLOW, cell)))
            put(b, at.VELOCITY, cell, where(slow, velocity, get(b, at.VELOCITY, cell)))
    return rate
