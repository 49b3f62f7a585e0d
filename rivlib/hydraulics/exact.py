"""Exact solutions of the Saint-Venant equations, to check a numerical scheme against.

Both hold in a rectangular channel of constant width, with a flat bed and no friction.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.hydraulics._kernel.layout import GRAVITY

__all__ = ["dam_break", "sequent_depth"]


def dam_break(
    x: ArrayLike,
    t: ArrayLike,
    upstream_depth: float,
    downstream_depth: float = 0.0,
    position: float = 0.0,
) -> tuple[Floats, Floats]:
    """Return depth and velocity after a dam between two still pools vanishes at t = 0.

    A rarefaction runs into the deeper pool. A bore runs into the shallower one (Stoker's
    solution), unless that side is dry, when the rarefaction ends in a thin tip (Ritter's).
    The channel has no ends, so a run in a finite one agrees only until a wave reaches an end.

    Parameters
    ----------
    x : array_like
        Distance along the channel, m.
    t : array_like
        Time since the break, s, zero or more. It broadcasts against `x`: pass
        ``times[:, None]`` for arrays shaped (time, cell), like those of a run.
    upstream_depth, downstream_depth : float
        Initial depth before and beyond the dam, m. Either may be the deeper, or zero.
    position : float
        Place of the dam, m.

    Returns
    -------
    depth : ndarray
        Depth, m. Exactly on a discontinuity it is that of the deeper side.
    velocity : ndarray
        Velocity, m/s, positive towards increasing `x` and zero where the bed is dry.

    Examples
    --------
    Over a dry bed, the water at the dam stays at 4/9 of the reservoir's depth:

    >>> depth, velocity = dam_break([-100.0, 0.0, 100.0], t=5.0, upstream_depth=9.0)
    >>> depth.round(3).tolist(), velocity.round(3).tolist()
    ([9.0, 4.0, 0.0], [0.0, 6.264, 0.0])
    """
    x, t = _checks.finite("x", x), _checks.finite("t", t)
    _checks.require("t", t, t >= 0, "not be negative (the dam breaks at 0)")
    x, t = _broadcast(x=x, t=t)
    upstream = _checks.number("upstream_depth", upstream_depth, at_least=0)
    downstream = _checks.number("downstream_depth", downstream_depth, at_least=0)
    distance = x - _checks.number("position", position)

    deep, shallow = max(upstream, downstream), min(upstream, downstream)
    if deep == shallow:
        return np.full(x.shape, deep), np.zeros(x.shape)
    direction = 1.0 if upstream > downstream else -1.0

    # In units of the deep pool's depth and wave speed, the solution depends on distance / time
    # and on the ratio of the two depths alone.
    celerity = math.sqrt(GRAVITY * deep)
    ray = np.where(direction * distance > 0, np.inf, -np.inf)
    with np.errstate(over="ignore"):  # Just after the break, infinity is the right limit.
        np.divide(direction * distance / celerity, t, out=ray, where=t > 0)

    plateau, front = _plateau_and_front(shallow / deep)
    wave_speed = np.clip((2 - ray) / 3, math.sqrt(plateau), 1.0)
    reached = ray <= front
    depth = np.where(reached, deep * wave_speed**2, shallow)
    velocity = np.where(reached & (depth > 0), direction * 2 * celerity * (1 - wave_speed), 0.0)
    return depth, velocity


def sequent_depth(depth: ArrayLike, velocity: ArrayLike) -> Floats:
    r"""Return the depth on the other side of a standing hydraulic jump.

    This is Bélanger's equation, :math:`h_2 = h_1 (\sqrt{1 + 8 Fr_1^2} - 1) / 2`. It works from
    either side: a supercritical flow gives the depth after the jump, a subcritical flow the
    depth before it. For a moving bore, pass the velocity relative to the bore.

    Parameters
    ----------
    depth : array_like
        Depth on one side, m, above zero.
    velocity : array_like
        Mean velocity on that side, m/s. It broadcasts against `depth`; its sign is ignored.

    Returns
    -------
    ndarray
        The depth, m, that carries the same discharge and the same flux of momentum.

    Examples
    --------
    >>> round(float(sequent_depth(0.043, 2.737)), 3)
    0.236
    """
    depth, velocity = _checks.finite("depth", depth), _checks.finite("velocity", velocity)
    _checks.require("depth", depth, depth > 0, "be positive (a jump has water on both sides)")
    depth, velocity = _broadcast(depth=depth, velocity=velocity)
    froude_squared = velocity**2 / (GRAVITY * depth)
    # Rationalised, so that a slow flow loses no digits to the subtraction.
    return 4 * depth * froude_squared / (np.sqrt(1 + 8 * froude_squared) + 1)


def _plateau_and_front(ratio: float) -> tuple[float, float]:
    """Return the depth behind the front and the front's speed, in the deep pool's units."""
    if ratio == 0:
        return 0.0, 2.0

    def front_speed(depth: float) -> float:
        return math.sqrt(depth / 2) * math.sqrt(depth + ratio) / math.sqrt(ratio)

    def mismatch(power: float) -> float:
        """Velocity at the foot of the rarefaction, less the velocity behind the bore."""
        depth = ratio**power
        return 2 * (1 - math.sqrt(depth)) - (1 - ratio / depth) * front_speed(depth)

    # Searching over the exponent keeps the relative accuracy when the bed is nearly dry.
    plateau = ratio ** brentq(mismatch, 0.0, 1.0, xtol=1e-15)
    return plateau, front_speed(plateau)


def _broadcast(**arrays: Floats) -> tuple[Floats, ...]:
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"{shapes} do not broadcast: give them one shape, or index one with [:, None] "
            "to get every pair."
        ) from None
