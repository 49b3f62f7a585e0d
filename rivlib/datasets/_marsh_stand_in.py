"""An invented tidal marsh creek, for when First Mallard's files are absent."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from rivlib import _checks, hydraulics
from rivlib._checks import Floats

_LENGTH, _CELLS, _MANNING, _STREAM = 3000.0, 10, 0.035, 0.3
_GAUGE = 8  # a cell, 2,550 m from the head and clear of the mouth
_MEAN_SEA = 8.05
_STAGE_NOISE, _DISCHARGE_NOISE, _RELATIVE_NOISE = 0.002, 0.25, 0.03
_STEP, _HOUR, _DAY = 900.0, 3600.0, 86_400.0
_SPIN_UP = 96  # readings

# One side of every section, from the centre out: the bed, the bank, then the platform.
_OFFSET = np.array([7.0, 18.0, 150.0, 152.0])
_ELEVATION = np.array([5.9, 8.65, 8.95, 10.0])

# Period (h), amplitude (m), and the day of August on which the constituent is at its crest.
_CONSTITUENTS = {
    "M2": (12.4206012, 0.56, 20.0),
    "S2": (12.0, 0.13, 20.0),
    "N2": (12.6583475, 0.05, 20.0),
    "K1": (23.9344696, 0.16, 20.05),
    "O1": (25.8193387, 0.09, 20.05),
}


def simulated_marsh(seed: int = 0) -> pd.DataFrame:
    """Invent two months of stage and discharge in a tidal marsh creek. Nothing is measured.

    `rivlib.hydraulics` carries the tide up a creek 3 km long, on a coarse mesh of 300 m. The creek
    is 14 m wide at its bed (5.9 m) and 36 m at its banks (8.65 m). Beyond them a rough platform
    widens to 300 m at 8.95 m, and only the higher tides flood it. A stream of 0.3 m³/s enters at
    the head. The sea has spring and neap tides, a diurnal inequality, and a level that drifts with
    the weather; no wind blows on the creek itself. The gauge is 2,550 m from the head. Its noise is
    2 mm in stage, and 0.25 m³/s with a further 3% in discharge. The datum, the clock and the size
    of the flow resemble First Mallard's; the geometry and the tide are invented.

    Parameters
    ----------
    seed : int
        Seed of the weather and the noise. The astronomical tide does not depend on it.

    Returns
    -------
    pandas.DataFrame
        ``stage`` (m) and ``discharge`` (m³/s, ebb positive) every 15 minutes, and ``part``:
        "train" in August 2017 and "test" in September.

    Examples
    --------
    >>> simulated_marsh().groupby("part").size().to_dict()
    {'test': 2880, 'train': 2976}
    """
    return _simulate(_checks.integer("seed", seed, at_least=0)).copy()


@cache
def _simulate(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    clock = pd.date_range("2017-08-01 00:00-07:00", "2017-09-30 23:45-07:00", freq="15min")
    times = _STEP * np.arange(_SPIN_UP + len(clock), dtype=np.float64)
    flow = _route(times, _sea(times - _STEP * _SPIN_UP, rng))
    stage, discharge = flow.stage[_SPIN_UP:, _GAUGE], flow.discharge[_SPIN_UP:, _GAUGE]
    readings = {
        "stage": rng.normal(stage, _STAGE_NOISE),
        "discharge": rng.normal(discharge, np.hypot(_DISCHARGE_NOISE, _RELATIVE_NOISE * discharge)),
        "part": np.where(clock.month == 8, "train", "test"),
    }
    return pd.DataFrame(readings, clock.rename("time"))


def _sea(times: Floats, rng: np.random.Generator) -> Floats:
    """The level at the mouth (m), at times (s) from the start of August."""
    tide = sum(
        amplitude * np.cos(2 * np.pi * (times - (day - 1) * _DAY) / (period * _HOUR))
        for period, amplitude, day in _CONSTITUENTS.values()
    )
    periods, phases = _DAY * rng.uniform(3, 20, 12), rng.uniform(0, 2 * np.pi, 12)
    weather = 0.015 * np.cos(2 * np.pi * times[:, None] / periods + phases).sum(axis=1)
    return _MEAN_SEA + tide + weather


def _route(times: Floats, sea: Floats) -> hydraulics.Flow:
    x = (np.arange(_CELLS) + 0.5) * _LENGTH / _CELLS
    section = np.column_stack([np.r_[-_OFFSET[::-1], _OFFSET], np.r_[_ELEVATION[::-1], _ELEVATION]])
    channel = hydraulics.Channel.from_sections(
        x, [section] * _CELLS, banks=(-_OFFSET[1], _OFFSET[1]), floodplain_factor=5
    )
    model = hydraulics.Model(
        channel,
        sea[0] - channel.bed,
        upstream=hydraulics.Discharge(_STREAM),
        downstream=hydraulics.Stage((times, sea)),
    )
    return model.run(times, _MANNING)
