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
    compiled,
    inlined,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from rivlib.hydraulics._kernel.layout import Block

# ON_LEFT and ON_RIGHT are the weights of a face's slope in its two cells.
DIRECTION, SLOPE, ON_LEFT, ON_RIGHT = range(at.SCRATCH, at.SCRATCH + 4)


@inlined
def _radiated(b: Block, end: int, dt: Lanes) -> Lanes:
    """An end cell's next discharge if waves only leave.

    This scheme's Q lives on a face, so an open end that merely copied it would act as a wall.
    """
    _, cell, _ = locate(b, end)
    out, flow = 2 * end - 1, get(b, at.FLOW, cell)
    speed = maximum(get(b, at.CELERITY, cell) + out * get(b, at.VELOCITY, cell), 0.0)
    return flow + speed * dt * get(b, at.INV_DX, cell) * (get(b, at.FLOW, cell - out) - flow)


@compiled
def step(b: Block, clock: Lanes, dt: Lanes) -> Lanes:
    """Take one step; return the largest Courant number per second after it."""
    w, m = b.w, b.members
    for k in each_face(b):
        q_left, q_right = w[at.FLOW, k - m], w[at.FLOW, k]
        u_left, u_right = w[at.VELOCITY, k - m], w[at.VELOCITY, k]
        forward, backward = minimum(q_left, q_right) > 0.0, maximum(q_left, q_right) < 0.0
        left = where(forward, 1.0, where(backward, 0.0, 0.5))
        q_left, q_right = left * q_left, (1.0 - left) * q_right
        set_fluxes(b, k, q_left + q_right, q_left * u_left + q_right * u_right)

        # A face's slope acts mostly on the cell that the water comes from.
        root = sqrt((0.5 * dt) * (abs(u_left) + abs(u_right)) * w[at.INV_GAP, k])
        on_left = where(forward, 1.0 - root, root)
        w[ON_LEFT, k] = where(forward | backward, on_left, w[at.CENTRAL_DOWN, k - m])
        w[ON_RIGHT, k] = where(forward | backward, 1.0 - on_left, w[at.CENTRAL_UP, k])
        w[DIRECTION, k] = left

    leaving = _radiated(b, 0, dt), _radiated(b, 1, dt)
    move_water_and_ghosts(b, clock, dt)

    for k in each_face(b):
        w[SLOPE, k] = surface_slope(b, k)
    rate = spread(0.0)
    for k in each_cell(b):
        mixed = abs(w[DIRECTION, k] + w[DIRECTION, k + m] - 1.0) < 0.75
        behind, ahead = w[at.DEPTH, k - m], w[at.DEPTH, k + m]
        front = mixed & (abs(ahead - behind) > minimum(behind, ahead))
        upstream = where(front, w[at.CENTRAL_UP, k], w[ON_RIGHT, k]) * w[SLOPE, k]
        downstream = where(front, w[at.CENTRAL_DOWN, k], w[ON_LEFT, k + m]) * w[SLOPE, k + m]
        rate = maximum(rate, accelerate(b, k, dt, upstream, downstream))

    for end in range(2):
        ghost, cell, _ = locate(b, end)
        if kind_of(b, ghost) == at.OPEN:
            velocity = leaving[end] * get(b, at.INV_AREA, cell)
            slow = (abs(velocity) < get(b, at.CELERITY, cell)) & (get(b, at.DEPTH, cell) > b.dry)
            slow = slow & (dt > 0.0)
            put(b, at.FLOW, cell, where(slow, leaving[end], get(b, at.FLOW, cell)))
            put(b, at.VELOCITY, cell, where(slow, velocity, get(b, at.VELOCITY, cell)))
    return rate
