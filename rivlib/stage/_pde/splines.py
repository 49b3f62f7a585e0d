"""Natural cubic splines through the inflow, the bed and the width."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.hydraulics import Channel


class InflowSpline:
    """A natural cubic spline through a hydrograph, for the inflow and its time derivatives.

    Parameters
    ----------
    times : array_like
        Increasing times (s).
    inflow : array_like
        Discharge at the inlet (m³/s) at each time, measured or forecast.

    Examples
    --------
    >>> inflow, rate, acceleration = InflowSpline([0.0, 100.0], [10.0, 12.0]).at(50.0)
    >>> float(inflow), float(rate)
    (11.0, 0.02)
    """

    def __init__(self, times: ArrayLike, inflow: ArrayLike) -> None:
        self.times = _checks.increasing("times", times, at_least=2)
        self.inflow = _checks.one_each("inflow", inflow, len(self.times), "times")
        self._spline = CubicSpline(self.times, self.inflow, bc_type="natural")

    def at(self, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the inflow (m³/s), its rate (m³/s²) and acceleration (m³/s³) at times `t` (s).

        These are the first three arguments of `PDEInformed.forecast`.
        """
        when = _checks.within("t", t, self.times[0], self.times[-1], "the hydrograph")
        return self._spline(when), self._spline(when, 1), self._spline(when, 2)

    def __repr__(self) -> str:
        return f"InflowSpline({len(self.times)} values, {self.times[0]:g} to {self.times[-1]:g} s)"


class Geometry:
    """The bed and width of a rectangular channel as smooth functions of x."""

    def __init__(self, channel: Channel) -> None:
        if not isinstance(channel, Channel):
            raise ValueError(
                f"channel must be a hydraulics.Channel, not {type(channel).__name__}. "
                "Build one with Channel.rectangular(x, bed, width)."
            )
        width = channel.top_width(1.0)
        if not all(np.allclose(channel.area(depth), width * depth) for depth in (0.01, 1.0, 50.0)):
            raise ValueError(
                "channel must have rectangular sections. Build it with "
                "Channel.rectangular(x, bed, width), from each section's mean bed and width."
            )
        self.knots = channel.x
        self.ends = (float(channel.edges[0]), float(channel.edges[-1]))
        self.bed = CubicSpline(channel.x, channel.bed, bc_type="natural")
        self.width = CubicSpline(channel.x, width, bc_type="natural")
        radius = (channel.conveyance(1.0, 1.0)[0] / width[0]) ** 1.5
        self.walls = round(width[0] / radius - width[0])  # in the wetted perimeter: 2 or 0
        for x in self.width.roots():
            if self.ends[0] <= x <= self.ends[1]:
                raise ValueError(
                    f"channel's width changes so abruptly that its spline reaches zero at "
                    f"x = {x:g} m. Add sections there, for example with channel.resample."
                )
