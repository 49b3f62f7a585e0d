"""An invented reach that resembles the middle Ebro, for when the Rhine's files are absent."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from rivlib import _checks, hydraulics
from rivlib._checks import Floats

_LENGTH, _CELLS, _SLOPE, _MANNING = 120_000.0, 25, 0.0005, 0.04
_GAUGES = {"upstream": 2, "downstream": 20}  # cells, 90 km apart and clear of the ends
_NOISE = 0.004
_HOUR = 3600.0

# When each great flood crests at the inlet, and what it adds to the flow (m³/s).
_GREAT_FLOODS = {"2016-03-02": 1650, "2017-01-19": 1450, "2017-11-26": 1100, "2018-04-13": 2200}


def simulated_ebro(seed: int = 0) -> pd.DataFrame:
    """Invent three years of hourly levels at two gauges, 90 km apart. Nothing is measured.

    Random floods, most of them in winter, are routed by `rivlib.hydraulics` down a channel with a
    wide floodplain, which slows the big ones. Ungauged side streams join on the way. The gauges
    have 4 mm of noise, are read to the centimetre, and have gaps. The record flood is in 2018.
    The length and flows follow Cebrián et al.'s account of the Ebro from Tudela to Zaragoza; the
    geometry is invented, and the mesh of 5 km is coarse.

    Parameters
    ----------
    seed : int
        Seed of the ordinary floods, the side streams, the noise and the gaps. The four great
        floods do not depend on it.

    Returns
    -------
    pandas.DataFrame
        ``upstream`` and ``downstream``: level above the bed (m), 2016 to 2018, NaN in the gaps.

    Examples
    --------
    >>> river = simulated_ebro()
    >>> river.shape, river.downstream.idxmax().year
    ((26304, 2), 2018)
    """
    return _simulate(_checks.integer("seed", seed, at_least=0)).copy()


@cache
def _simulate(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    clock = pd.date_range("2016-01-01", "2018-12-31 23:00", freq="h", name="time")
    inflow, side = _flows(clock, rng)
    depth = _route(inflow, side)
    readings = {name: _read(depth[:, cell], rng) for name, cell in _GAUGES.items()}
    return pd.DataFrame(readings, clock)


def _flows(clock: pd.DatetimeIndex, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The discharge at the inlet, and that of all the side streams together (m³/s)."""
    hours = np.arange(len(clock), dtype=float)
    winter = (1 + np.cos(2 * np.pi * (clock.day_of_year.to_numpy() - 45) / 365.25)) / 2

    def storms(count: int, size: float, rise: tuple[float, float]) -> Floats:
        crests = rng.choice(hours, count, p=(0.1 + winter) / (0.1 + winter).sum())
        peaks = size * np.minimum(rng.exponential(size=count), 3.5)
        waves = zip(crests, rng.uniform(*rise, count), peaks, strict=True)
        return np.sum([peak * _wave(hours, crest, time) for crest, time, peak in waves], axis=0)

    ordinary = 45 + 130 * winter + storms(90, 170, (25, 70))
    inflow = 1200 * np.tanh(ordinary / 1200)  # so that no chance pile-up beats the great floods
    for date, peak in _GREAT_FLOODS.items():
        wave = _wave(hours, (pd.Timestamp(date) - clock[0]) / pd.Timedelta("1h"), 80)
        inflow += wave * (peak + 300 - inflow)
    return inflow, 3 + storms(200, 9, (10, 40))


def _wave(hours: Floats, crest: float, rise: float) -> Floats:
    """A hydrograph that climbs to 1 in `rise` hours, and falls more slowly."""
    age = np.clip((hours - crest) / rise + 1, 0, 40)
    return (age * np.exp(1 - age)) ** 3


def _route(inflow: Floats, side: Floats) -> Floats:
    x = np.linspace(0, _LENGTH, _CELLS)
    offset = [-450, -440, -75, -55, 55, 75, 440, 450]
    height = np.array([12, 5.2, 4.0, 0, 0, 4.0, 5.2, 12])
    sections = [np.column_stack([offset, height + _SLOPE * (_LENGTH - at)]) for at in x]
    channel = hydraulics.Channel.from_sections(x, sections, banks=(-75, 75), floodplain_factor=3)
    outlet, times = hydraulics.NormalDepth(_SLOPE), _HOUR * np.arange(len(inflow))
    model = hydraulics.Model(
        channel,
        hydraulics.steady_profile(channel, inflow[0], _MANNING, outlet),
        inflow[0],
        upstream=hydraulics.Discharge((times, inflow)),
        downstream=outlet,
        lateral=hydraulics.Lateral((times, side), *x[list(_GAUGES.values())]),
    )
    return model.run(times, _MANNING).depth


def _read(depth: Floats, rng: np.random.Generator) -> Floats:
    """What a gauge records: many short gaps, and a few of some days."""
    level = rng.normal(depth, _NOISE).round(2)
    for length in np.r_[rng.integers(1, 6, 25), rng.integers(24, 120, 2)]:
        start = rng.integers(1, len(level) - length)
        level[start : start + length] = np.nan
    return level
