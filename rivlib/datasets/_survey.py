"""A river's cross-sections with the record of a flood, and the reader of the Shirakawa's."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rivlib._checks import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """Cross-sections of a river, from upstream to downstream, and a flood to send through them.

    Attributes
    ----------
    x : numpy.ndarray
        Distance of each section downstream of the first (m).
    points : tuple of numpy.ndarray
        Each section as surveyed, in rows of (offset, elevation) in metres. It runs on behind
        the levees, and may double back under an overhang.
    levees, banks : numpy.ndarray
        For each section, the two offsets (m) that bound the floodway, and the two that bound
        the main channel.
    flood : pandas.DataFrame
        Columns ``t`` (s), ``inflow`` (m³/s) and ``stage`` (m) at the outlet, indexed by time.
    """

    x: Floats
    points: tuple[Floats, ...]
    levees: Floats
    banks: Floats
    flood: pd.DataFrame

    @cached_property
    def sections(self) -> list[Floats]:
        """The points between the levees, overhangs made vertical, for `Channel.from_sections`."""
        sections = []
        for points, (left, right) in zip(self.points, self.levees, strict=True):
            section = points[(left <= points[:, 0]) & (points[:, 0] <= right)]
            section[:, 0] = np.maximum.accumulate(section[:, 0])
            sections.append(section)
        return sections

    def __repr__(self) -> str:
        return (
            f"Survey({len(self.x)} sections over {np.ptp(self.x) / 1000:.1f} km, "
            f"flood peak {self.flood.inflow.max():.0f} m³/s)"
        )


def read_shirakawa(sections: Path, flood: Path) -> Survey:
    features = json.loads(sections.read_text(encoding="utf-8"))["features"]
    features.sort(key=_from_mouth, reverse=True)
    upriver = np.array([_from_mouth(feature) for feature in features], dtype=float)
    points, levees, banks = zip(*map(_section, features), strict=True)

    columns = ["time", "inflow", "stage"]
    record = pd.read_csv(flood, header=0, names=columns, index_col="time", parse_dates=True)
    record.insert(0, "t", (record.index - record.index[0]).total_seconds())
    return Survey(upriver[0] - upriver, points, np.array(levees), np.array(banks), record)


def _from_mouth(feature: dict[str, Any]) -> int:
    return round(1000 * float(feature["properties"]["name"]))


def _section(feature: dict[str, Any]) -> tuple[Floats, Floats, Floats]:
    """Project map coordinates on the line of the section: its points, levees and banks."""
    surveyed = np.array(feature["geometry"]["coordinates"])
    origin, line = surveyed[0, :2], surveyed[-1, :2] - surveyed[0, :2]

    def offsets(coordinates: Any) -> Floats:
        # Rounding to the millimetre keeps a vertical wall from leaning backwards.
        return ((np.array(coordinates)[:, :2] - origin) @ line / np.hypot(*line)).round(3)

    # The publisher's own model divides the floodway into parts, one of them the main channel.
    properties = feature["properties"]
    parts = [offsets(part["coordinates"]) for part in properties["calc-input"]["point-data"]]
    main = parts[properties["indexSubsectMain"]]
    points = np.column_stack([offsets(surveyed), surveyed[:, 2]])
    return points, np.array([parts[0][0], parts[-1][-1]]), main[[0, -1]]
