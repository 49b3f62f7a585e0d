"""The first-order upwind scheme, after Ying, Khan and Wang (2004)."""

from __future__ import annotations

from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.cells import (
    accelerate,
    each_cell,
    each_face,
    open_face,
    surface_slope,
)
from rivlib.hydraulics._kernel.ends import move_water_and_ghosts
from rivlib.hydraulics._kernel.lanes import Lanes, compiled, maximum, minimum, spread, sqrt, where
from rivlib.hydraulics._kernel.layout import Block

DIRECTION, ROOT_COURANT, SLOPE = range(at.SCRATCH, at.SCRATCH + 3)


@compiled
def step(b: Block, clock: Lanes, dt: Lanes) -> Lanes:
    """Take one step; return the largest Courant number per second after it."""
    w, m = b.w, b.members
    for k in each_face(b):
        q_left, q_right = w[at.FLOW, k - m], w[at.FLOW, k]
        u_left, u_right = w[at.VELOCITY, k - m], w[at.VELOCITY, k]
        # The weight of the left cell: all where both flow forward, none where both flow back.
        left = where(minimum(q_left, q_right) > 0.0, 1.0, 0.5)
        left = where(maximum(q_left, q_right) < 0.0, 0.0, left)
        q_left, q_right = left * q_left, (1.0 - left) * q_right
        w[at.MASS, k] = open_face(b, k, q_left + q_right)
        w[at.MOMENTUM, k] = open_face(b, k, q_left * u_left + q_right * u_right)
        w[DIRECTION, k] = left
        w[ROOT_COURANT, k] = sqrt((0.5 * dt) * (abs(u_left) + abs(u_right)) * w[at.INV_GAP, k])

    move_water_and_ghosts(b, clock, dt)

    for k in each_face(b):
        w[SLOPE, k] = surface_slope(b, k)
    rate = spread(0.0)
    for k in each_cell(b):
        # The slope leans on the face that the water flows towards.
        direction = w[DIRECTION, k] + w[DIRECTION, k + m]
        forward, backward = direction > 1.75, direction < 0.25
        root_left, root_right = w[ROOT_COURANT, k], w[ROOT_COURANT, k + m]
        left = where(forward, root_left, where(backward, 1.0 - root_left, 0.5))
        right = where(forward, 1.0 - root_right, where(backward, root_right, 0.5))
        rate = maximum(rate, accelerate(b, k, dt, left * w[SLOPE, k] + right * w[SLOPE, k + m]))
    return rate
