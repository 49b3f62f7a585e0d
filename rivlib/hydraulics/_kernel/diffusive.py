"""The diffusive scheme of Birgin and Martínez (2024): central differences and slight smoothing.

Each step replaces U by 0.99 U + 0.01 (the mean of its neighbours). Here that smoothing is written
as a flux, and acts on the stage in place of the area. The two forms agree in a flat, uniform
channel; this one also conserves water on any mesh and leaves still water still.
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
from rivlib.hydraulics._kernel.ends import move_water_and_ghosts
from rivlib.hydraulics._kernel.geometry import get, put
from rivlib.hydraulics._kernel.lanes import Lanes, compiled, inlined, maximum, minimum, spread
from rivlib.hydraulics._kernel.layout import Block

SMOOTHING = 0.01
SLOPE = at.SCRATCH


@inlined
def _take_ghost_flux(b: Block, ghost: int, face: int) -> None:
    """A ghost lies on its face, so its own flux is the central one."""
    flow = get(b, at.FLOW, ghost)
    put(b, at.MASS, face, flow)
    put(b, at.MOMENTUM, face, flow * get(b, at.VELOCITY, ghost))


@compiled
def step(b: Block, clock: Lanes, dt: Lanes, full_steps_per_second: Lanes) -> Lanes:
    """Take one step. One that is cut short to meet an event smooths less in proportion."""
    w, m = b.w, b.members
    for k in each_face(b):
        q_left, q_right = w[at.FLOW, k - m], w[at.FLOW, k]
        mixing = 0.5 * SMOOTHING * full_steps_per_second / w[at.INV_GAP, k]
        top = minimum(w[at.TOP, k - m], w[at.TOP, k])
        rise = w[at.STAGE, k] - w[at.STAGE, k - m]
        mass = 0.5 * (q_left + q_right) - mixing * top * rise
        momentum = 0.5 * (q_left * w[at.VELOCITY, k - m] + q_right * w[at.VELOCITY, k])
        set_fluxes(b, k, mass, momentum - mixing * (q_right - q_left))
        w[SLOPE, k] = surface_slope(b, k)
    _take_ghost_flux(b, 0, 1)
    _take_ghost_flux(b, b.cells + 1, b.cells + 1)

    move_water_and_ghosts(b, clock, dt)

    rate = spread(0.0)
    for k in each_cell(b):
        left, right = w[at.CENTRAL_UP, k] * w[SLOPE, k], w[at.CENTRAL_DOWN, k] * w[SLOPE, k + m]
        rate = maximum(rate, accelerate(b, k, dt, left, right))
    return rate
