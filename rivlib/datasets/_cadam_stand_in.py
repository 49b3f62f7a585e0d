"""Simulated gauge records for the CADAM flume, for when the measured files are absent."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rivlib import _checks
from rivlib.hydraulics import cases

_GAUGES = {"G4": 19.5, "G10": 25.5, "G13": 28.5, "G20": 35.5}  # m
_MANNING = 0.0125
_CELLS = 760  # finer than a model that is fitted to it, which is then not exactly right
_DEPTH_ERROR = 0.015  # m
_CLOCK_ERROR = 0.15  # s


def simulated_cadam(seed: int = 0) -> pd.DataFrame:
    """Simulate the four gauges of the CADAM dam break. Nothing in the result was measured.

    The depths come from `rivlib.hydraulics.cases.cadam` on 760 cells, with Manning's n = 0.0125.
    Each gauge is read every 0.5 s for 39.5 s, with independent normal errors of 0.15 s in the
    time and, where it is wet, 0.015 m in the depth. Depths are rounded to 0.01 m.

    Parameters
    ----------
    seed : int
        Seed of the errors.

    Returns
    -------
    pandas.DataFrame
        The columns of ``load("cadam")``: ``gauge``, ``x`` (m), ``t`` (s) and ``depth`` (m).

    Examples
    --------
    >>> simulated_cadam().groupby("gauge", sort=False).x.first().to_dict()
    {'G4': 19.5, 'G10': 25.5, 'G13': 28.5, 'G20': 35.5}
    """
    rng = np.random.default_rng(_checks.integer("seed", seed, at_least=0))
    flow = cases.cadam(_CELLS).run(np.linspace(0.0, 40.0, 801), manning=_MANNING)
    readings = pd.DataFrame(
        [(gauge, x, t) for gauge, x in _GAUGES.items() for t in np.arange(0.5, 40.0, 0.5)],
        columns=["gauge", "x", "t"],
    )
    true_times = np.clip(rng.normal(readings.t, _CLOCK_ERROR), 0.0, 40.0)
    depth = flow.at(readings.x, true_times, "depth")
    read = np.where(depth > 0.001, rng.normal(depth, _DEPTH_ERROR), 0.0)
    return readings.assign(depth=np.maximum(read, 0.0).round(2))
