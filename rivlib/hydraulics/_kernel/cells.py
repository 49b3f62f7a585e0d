"""What every scheme does in a cell: conserve water, keep it positive, and feel friction."""

from __future__ import annotations

from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.geometry import get, mean_depth_and_inverse_radius, put, set_area
from rivlib.hydraulics._kernel.lanes import (
    Lanes,
    any_lane,
    compiled,
    inlined,
    inverse_cube_root,
    maximum,
    spread,
    sqrt,
    where,
)
from rivlib.hydraulics._kernel.layout import GRAVITY, LANES, Block


@inlined
def each_cell(b: Block) -> range:
    return range(b.members, (b.cells + 1) * b.members, LANES)


@inlined
def each_face(b: Block) -> range:
    return range(b.members, (b.cells + 2) * b.members, LANES)


@inlined
def _outflow(b: Block, k: int, dt: Lanes) -> Lanes:
    """The area that a cell would lose in this step if it gained nothing."""
    w = b.w
    leaving = maximum(w[at.MASS, k + b.members], 0.0) + maximum(-w[at.MASS, k], 0.0)
    return leaving * (dt * w[at.INV_DX, k])


@compiled
def _ration(b: Block, dt: Lanes) -> None:
    """Scale down the fluxes out of any cell that would give more water than it holds."""
    w, m = b.w, b.members
    for k in each_cell(b):
        wanted = _outflow(b, k, dt)
        w[at.SHARE, k] = where(wanted > w[at.AREA, k], w[at.AREA, k] / wanted, 1.0)
    for k in each_face(b):
        mass = w[at.MASS, k]
        share = where(mass > 0.0, w[at.SHARE, k - m], where(mass < 0.0, w[at.SHARE, k], 1.0))
        w[at.MASS, k] = mass * share
        w[at.MOMENTUM, k] *= share


@inlined
def _tally(b: Block, ghost: int, volume: Lanes) -> None:
    """Add to an end's total and keep what rounding drops: a long run has millions of terms."""
    before = get(b, at.PASSED, ghost)
    after = before + volume
    put(b, at.PASSED, ghost, after)
    put(
        b,
        at.PASSED_ROUNDING,
        ghost,
        get(b, at.PASSED_ROUNDING, ghost) + (volume - (after - before)),
    )


@inlined
def lateral_inflow(b: Block, k: int, clock: Lanes) -> Lanes:
    return b.w[at.LATERAL, k] + clock * b.w[at.LATERAL_RATE, k]


@compiled
def move_water(b: Block, clock: Lanes, dt: Lanes) -> None:
    """Advance the continuity equation (1) with the fluxes in MASS."""
    w, m = b.w, b.members
    excess = spread(0.0)
    for k in each_cell(b):
        excess = maximum(excess, _outflow(b, k, dt) - w[at.AREA, k])
    if any_lane(excess > 0.0):
        _ration(b, dt)
    _tally(b, 0, dt * get(b, at.MASS, 1))
    _tally(b, b.cells + 1, dt * get(b, at.MASS, b.cells + 1))
    for k in each_cell(b):
        gain = (w[at.MASS, k] - w[at.MASS, k + m]) * w[at.INV_DX, k]
        if b.fed:
            gain += lateral_inflow(b, k, clock + 0.5 * dt)
        set_area(b, k, maximum(w[at.AREA, k] + dt * gain, 0.0))


@inlined
def resistance(b: Block, k: int) -> Lanes:
    """Store the celerity and k = g n² / (A R^(4/3)) for the present area; return 1 / A."""
    w = b.w
    inverse_area = 1.0 / maximum(w[at.AREA, k], 1e-30)
    mean_depth, inverse_radius = mean_depth_and_inverse_radius(b, k, inverse_area)
    two_thirds = inverse_radius * inverse_cube_root(inverse_radius)
    w[at.FRICTION, k] = (w[at.DRAG, k] * inverse_area) * (two_thirds * two_thirds)
    w[at.CELERITY, k] = sqrt(GRAVITY * mean_depth)
    return inverse_area


@inlined
def set_flow(b: Block, k: int, flow: Lanes, inverse_area: Lanes) -> Lanes:
    """Store a discharge and its velocity; return the cell's Courant number per second."""
    w = b.w
    flow = where(w[at.DEPTH, k] < b.dry, 0.0, flow)
    velocity = flow * inverse_area
    w[at.FLOW, k] = flow
    w[at.VELOCITY, k] = velocity
    speed = abs(velocity)
    return where(speed < at.MAX_VELOCITY, speed + w[at.CELERITY, k], at.BLOWN_UP) * w[at.PACE, k]


@inlined
def surface_slope(b: Block, k: int) -> Lanes:
    """The slope of the water surface across a face. A dry bank above the water gives none."""
    w, m = b.w, b.members
    rise = w[at.STAGE, k] - w[at.STAGE, k - m]
    higher_depth = where(rise > 0.0, w[at.DEPTH, k], w[at.DEPTH, k - m])
    return where(higher_depth < b.dry, 0.0, rise * w[at.INV_GAP, k])


@inlined
def open_face(b: Block, k: int, flux: Lanes) -> Lanes:
    """`flux`, or zero where the face is against a dry bank."""
    w, m = b.w, b.members
    higher_depth = where(w[at.STAGE, k] > w[at.STAGE, k - m], w[at.DEPTH, k], w[at.DEPTH, k - m])
    return where(higher_depth < b.dry, 0.0, flux)


@inlined
def accelerate(b: Block, k: int, dt: Lanes, slope: Lanes) -> Lanes:
    """Advance the momentum equation (2) to first order, with semi-implicit friction."""
    w = b.w
    inverse_area = resistance(b, k)
    flow = w[at.FLOW, k]
    advection = (w[at.MOMENTUM, k + b.members] - w[at.MOMENTUM, k]) * w[at.INV_DX, k]
    free = flow - dt * (advection + GRAVITY * w[at.AREA, k] * slope)
    return set_flow(b, k, free / (1.0 + dt * abs(flow) * w[at.FRICTION, k]), inverse_area)


@compiled
def refresh(b: Block) -> Lanes:
    """Derive everything from AREA and FLOW, after something other than a step has set them."""
    rate = spread(0.0)
    for k in each_cell(b):
        set_area(b, k, b.w[at.AREA, k])
        rate = maximum(rate, set_flow(b, k, b.w[at.FLOW, k], resistance(b, k)))
    return rate
