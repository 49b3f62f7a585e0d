"""A simulated stand-in for the East Fork River reach, whose full survey is not available."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rivlib import _checks, hydraulics
from rivlib._checks import Floats
from rivlib.datasets._tables import load

DAY = 86_400.0
INLET, GAUGE, OUTLET = -39.0, 751.0, 3256.0  # sections 3295, 2505 and 0000
YEN = 0.078
WIDTH = 18.0

DESCRIPTION = (
    "Simulated stand-in for 3,295 m of the East Fork River, Wyoming; not a survey. "
    "From Birgin et al. (2024): the length, the count of 41 rectangular sections, and a "
    "roughness of n_g = 0.078, close to their Case A. "
    "From Birgin and Martínez (2024): the inflow on days 11 to 29, which they print for a "
    "synthetic experiment; that it is the measured inflow is an inference. "
    "Fitted to the real gauges on those days: the outlet's rating curve and bed level, to the "
    "stages at x = 3256 m, and the slope of the bed, to the stages at x = 751 m. Agreement with "
    "those gauges is therefore no test of the model. "
    "Invented: the spacing of the sections, their widths around 18 m, and the pools and riffles."
)


@dataclass(frozen=True, eq=False, repr=False)
class EastForkReach:
    """The result of `east_fork_reach`.

    Attributes
    ----------
    channel : rivlib.hydraulics.Channel
        41 rectangular cells, centred from x = -39 m to 3256 m. One is centred on 751 m.
    model : rivlib.hydraulics.Model
        The channel with its inflow and outlet rating, in steady flow at t = 0, which is day 11.
    manning : float
        The true Manning's n (s/m^(1/3)), the same everywhere.
    inflow : pandas.Series
        Discharge at the inlet (m³/s), indexed by day. The model joins the days by straight lines.
    description : str
        What is published, what is fitted and what is invented.
    """

    channel: hydraulics.Channel
    model: hydraulics.Model
    manning: float
    inflow: pd.Series
    description: str = DESCRIPTION

    @property
    def times(self) -> Floats:
        """The model's time (s) on each day of `inflow`."""
        return _seconds(self.inflow)

    @property
    def width(self) -> Floats:
        """Width of each cell (m)."""
        return self.channel.top_width(1.0)

    def __repr__(self) -> str:
        first, last = self.inflow.index[[0, -1]]
        return (
            f"EastForkReach(simulated, {len(self.channel)} sections, "
            f"n = {self.manning:.4f}, days {first} to {last})"
        )


def east_fork_reach(seed: int = 0) -> EastForkReach:
    """Make a simulated reach that resembles the East Fork River in the flood of 1979.

    The sections are invented. The outlet's rating and bed level, and the slope of the bed, are
    fitted to the real gauges at x = 751 m and 3256 m, which the reach then follows to within
    10 cm RMSD. The result's ``description`` gives the source of each part.

    Parameters
    ----------
    seed : int
        Chooses the spacing, widths, pools and riffles.

    Returns
    -------
    EastForkReach

    Examples
    --------
    >>> reach = east_fork_reach()
    >>> reach
    EastForkReach(simulated, 41 sections, n = 0.0249, days 11 to 29)
    >>> flow = reach.model.run(reach.times[:2], reach.manning)
    >>> print(flow.at(751.0, reach.times[1], "stage").round(1))
    8.3
    """
    from scipy.optimize import newton

    rng = np.random.default_rng(_checks.integer("seed", seed, at_least=0))
    days = load("east_fork_daily").dropna(subset="inflow").set_index("day")
    manning = float(hydraulics.manning_from_yen(YEN))
    outlet, zero_flow_stage = _rating(days.stage_3256.to_numpy(), days.inflow.to_numpy())

    x = np.r_[_spaced(INLET, GAUGE, 10, rng)[:-1], _spaced(GAUGE, OUTLET, 30, rng)]
    riffles = _undulation(x, rng)
    # Gravel rivers are wide over their riffles and narrow in their pools.
    width = WIDTH + 1.5 * riffles + 1.5 * _undulation(x, rng)
    # The bed is kept plain at the outlet, lest a riffle take control from the rating.
    relief = 0.08 * riffles * np.minimum((OUTLET - x) / 300, 1)

    def tilted(slope: float) -> hydraulics.Channel:
        bed = zero_flow_stage + slope * (OUTLET - x) + relief
        return hydraulics.Channel.rectangular(x, bed, width)

    # Water crosses the reach in about an hour, so each day's flow is close to steady.
    typical = days.sort_values("inflow").iloc[[3, 9, 15]]  # a low, a middling and a high day

    def bias(slope: float) -> float:
        channel = tilted(slope)
        depths = [hydraulics.steady_profile(channel, q, manning, outlet) for q in typical.inflow]
        stage = np.interp(GAUGE, x, channel.bed + np.mean(depths, axis=0))
        return float(stage - typical.stage_751.mean())

    channel = tilted(newton(bias, 7e-4, x1=8e-4, tol=1e-6))
    first = days.inflow.iloc[0]
    model = hydraulics.Model(
        channel,
        hydraulics.steady_profile(channel, first, manning, outlet),
        first,
        upstream=hydraulics.Discharge((_seconds(days.inflow), days.inflow.to_numpy())),
        downstream=outlet,
    )
    return EastForkReach(channel, model, manning, days.inflow)


def _seconds(daily: pd.Series) -> Floats:
    return DAY * (daily.index - daily.index[0]).to_numpy(dtype=float)


def _rating(stage: Floats, discharge: Floats) -> tuple[hydraulics.Rating, float]:
    """Fit Z = Z₀ + a Q^(3/5), Manning's law for a wide channel; return the rating and Z₀."""
    scale, zero_flow_stage = np.polyfit(discharge**0.6, stage, 1)
    flows = np.linspace(0, 10, 41) ** 2  # far past the flood, for users who try a larger one
    return hydraulics.Rating(zero_flow_stage + scale * flows**0.6, flows), float(zero_flow_stage)


def _spaced(start: float, end: float, gaps: int, rng: np.random.Generator) -> Floats:
    """Uneven positions, in whole metres. No gap is tiny, as the shortest sets the time step."""
    along = np.r_[0, np.cumsum(rng.uniform(0.75, 1.25, gaps))]
    return np.round(start + (end - start) * along / along[-1])


def _undulation(x: Floats, rng: np.random.Generator) -> Floats:
    """A random sum of waves 300 to 900 m long, with mean 0 and standard deviation 1."""
    lengths, phases = rng.uniform(300, 900, 6), rng.uniform(0, 2 * np.pi, 6)
    waves = np.sin(2 * np.pi * x[:, None] / lengths + phases).sum(axis=1)
    return (waves - waves.mean()) / waves.std()
