"""An invented embanked river, for when the Shirakawa's files are absent."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.datasets._survey import Survey


def simulated_survey(seed: int = 0) -> Survey:
    """Invent a survey and a flood, in the form of ``load("shirakawa")``. Nothing is measured.

    The river is 15 km long, with 61 unevenly spaced sections, and widens towards a tidal outlet.
    It has the awkward features of a real survey: pools and riffles, floodplains, low land behind
    the levees, a few overhangs, and some levees too low for the flood.

    Parameters
    ----------
    seed : int
        Seed of the sections' irregularities. The flood does not depend on it.

    Examples
    --------
    >>> simulated_survey()
    Survey(61 sections over 15.0 km, flood peak 1800 m³/s)
    """
    rng = np.random.default_rng(_checks.integer("seed", seed, at_least=0))
    x = np.r_[0.0, np.cumsum(rng.permutation([200.0] * 45 + [400.0] * 15))]
    points, levees, banks = zip(*(_section(share, rng) for share in x / x[-1]), strict=True)
    for i in rng.choice(len(x), 5, replace=False):
        # The foot of the left bank is undercut.
        top = np.flatnonzero(points[i][:, 0] == banks[i][0])[0]
        points[i][top + 1, 0] = banks[i][0] - 0.5

    hours = np.arange(31.0)
    rise = np.maximum(hours - 3, 0) / 7
    wave = (rise * np.exp(1 - rise)) ** 3
    tide = 0.5 * np.sin(2 * np.pi * hours / 12.42)
    flood = pd.DataFrame(
        {"t": 3600 * hours, "inflow": 60 + 1740 * wave, "stage": 1.2 + tide + 2 * wave},
        index=pd.date_range("2000-01-01", periods=len(hours), freq="h", name="time"),
    )
    return Survey(x, points, np.array(levees), np.array(banks), flood)


def _section(share: float, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The points, levees and banks of a section `share` of the way down the river."""
    valley = -2.0 + 9.0 * (1 - share) + 4.0 * (1 - share) ** 2
    bed = valley + rng.normal(0, 0.4)
    terrace = valley + rng.uniform(3.2, 4.0)
    crests = valley + rng.uniform(5.6, 8.5, 2)
    width = (65 + 70 * share**2) * rng.uniform(0.88, 1.12)
    left, right = (30 + 70 * share) * rng.uniform(0.6, 1.4, 2)
    levees = np.array([50.0, 50.0 + left + width + right])
    banks = levees + np.array([left, -right])

    def plain(start: float, end: float) -> Floats:
        return np.column_stack([np.linspace(start, end, 6), terrace + rng.normal(0, 0.06, 6)])

    across = np.linspace(-1, 1, 15)
    floor = bed + (across - rng.uniform(-0.3, 0.3)) ** 2 + rng.normal(0, 0.08, len(across))
    rows = [
        plain(0.0, levees[0] - 14),
        [(levees[0] - 4, crests[0]), (levees[0], crests[0])],
        plain(levees[0] + 9, banks[0]),
        np.column_stack([np.linspace(banks[0] + 4, banks[1] - 4, len(across)), floor]),
        plain(banks[1], levees[1] - 9),
        [(levees[1], crests[1]), (levees[1] + 4, crests[1])],
        plain(levees[1] + 14, levees[1] + 50),
    ]
    return np.vstack([np.asarray(part) for part in rows]), levees, banks
