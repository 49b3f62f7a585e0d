"""The synthetic river of Birgin and Martínez (2024), section 4, on a geometry of our own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from rivlib import hydraulics
from rivlib._checks import Floats
from rivlib.datasets._tables import load

DAY = 86_400.0
LENGTH, SLOPE, YEN = 3000.0, 0.0007, 0.078

# The paper prints the inflow (m³/s) on day 0 and days 11 to 29. The rest are invented.
DAYS_0_TO_10 = (3.9, 5.0, 7.0, 9.5, 14.0, 17.5, 20.0, 22.0, 21.0, 24.0, 26.5)
DAY_30 = 10.0

DESCRIPTION = (
    "From Birgin and Martínez (2024), section 4: 101 points 30 m apart, 720 hourly values, "
    "rectangular sections, n_g = 0.078, the diffusive scheme, and the inflow on day 0 and on "
    "days 11 to 29. Invented: a bed of 7.5 - 0.0007 x + 0.10 sin(2πx/750) + 0.05 sin(2πx/500) m, "
    "a width of 18 + 2 sin(2πx/1000) m, uniform flow at the outlet, a steady start, the inflow on "
    "the other days, and a daily snowmelt cycle that lowers it by a tenth between whole days."
)


@dataclass(frozen=True, eq=False, repr=False)
class SyntheticRiver:
    """The result of `synthetic_river`. Its arrays are read-only: copy one to change it.

    Attributes
    ----------
    x : ndarray, shape (101,)
        Distance from the inlet (m).
    time : ndarray, shape (720,)
        Days since the start, hour by hour.
    inflow : ndarray, shape (720,)
        Discharge at the inlet (m³/s).
    stage, discharge : ndarray, shape (720, 101)
        In metres and m³/s, free of noise. The scheme's smoothing carries a few per cent of a
        low flow, which `discharge` leaves out.
    bed, width : ndarray, shape (101,)
        In metres.
    description : str
        What is published and what is invented.
    """

    x: Floats
    time: Floats
    inflow: Floats
    stage: Floats
    discharge: Floats
    bed: Floats
    width: Floats
    description: str = DESCRIPTION

    def table(self) -> pd.DataFrame:
        """Return a new table of time, x, inflow, stage and discharge, sorted by time and x."""
        return pd.DataFrame(
            {
                "time": np.repeat(self.time, self.x.size),
                "x": np.tile(self.x, self.time.size),
                "inflow": np.repeat(self.inflow, self.x.size),
                "stage": self.stage.flatten(),
                "discharge": self.discharge.flatten(),
            }
        )

    def __repr__(self) -> str:
        return f"SyntheticRiver(simulated, {self.time.size} hours at {self.x.size} points)"


@cache
def synthetic_river() -> SyntheticRiver:
    """Simulate 30 days of flood on a 3 km reach, after Birgin and Martínez (2024), section 4.

    The paper's channel and early inflow appear only in figures, so ours are invented, and results
    resemble the paper's without matching them. The result's ``description`` gives the source of
    each part. The first call takes some seconds; later calls return the same object.

    Returns
    -------
    SyntheticRiver

    Examples
    --------
    >>> river = synthetic_river()
    >>> river.table().shape
    (72720, 5)
    >>> print(river.inflow[river.time == 11])
    [28.2]
    """
    time = np.arange(720) / 24
    inflow = _inflow(time)
    model = _model(time, inflow)
    flow = model.run(DAY * time, hydraulics.manning_from_yen(YEN))
    channel = model.channel
    arrays = channel.x, time, inflow, flow.stage, flow.discharge, channel.bed, channel.top_width(1)
    for array in arrays:
        array.flags.writeable = False  # every caller shares them
    return SyntheticRiver(*arrays)


def _inflow(time: Floats) -> Floats:
    from scipy.interpolate import PchipInterpolator

    daily = np.r_[DAYS_0_TO_10, load("east_fork_daily").inflow.dropna(), DAY_30]
    cycle = 1 - 0.1 * np.sin(np.pi * time) ** 2
    return np.asarray(PchipInterpolator(np.arange(daily.size), daily)(time) * cycle)


def _model(time: Floats, inflow: Floats) -> hydraulics.Model:
    x = np.linspace(0, LENGTH, 101)
    turn = 2 * np.pi * x
    bed = 7.5 - SLOPE * x + 0.10 * np.sin(turn / 750) + 0.05 * np.sin(turn / 500)
    channel = hydraulics.Channel.rectangular(x, bed, 18 + 2 * np.sin(turn / 1000))
    outlet, manning = hydraulics.NormalDepth(SLOPE), float(hydraulics.manning_from_yen(YEN))
    return hydraulics.Model(
        channel,
        hydraulics.steady_profile(channel, inflow[0], manning, outlet),
        inflow[0],
        upstream=hydraulics.Discharge((DAY * time, inflow)),
        downstream=outlet,
        scheme="diffusive",
    )
