"""read_series against pandas.read_csv, which is told the layout, on a million rows."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rivlib

LAYOUTS: dict[str, dict[str, Any]] = {
    "ISO dates, commas": {"date_format": "%Y-%m-%d %H:%M:%S"},
    "day first, semicolons": {"date_format": "%d.%m.%Y %H:%M", "sep": ";", "decimal": ","},
}


def seconds(rows: int, layout: dict[str, Any], path: Path) -> Any:
    """The best of three times for each reader, once they are seen to agree."""
    times = pd.date_range("1990-01-01", periods=rows, freq="15min", name="time")
    level = pd.Series(np.random.default_rng(0).gamma(2, 1, rows).round(3), times, name="level")
    level.to_csv(path, **layout)
    found = []
    for _ in range(3):
        start = time.perf_counter()
        theirs = pd.read_csv(path, index_col=0, parse_dates=[0], **layout)["level"]
        middle = time.perf_counter()
        ours = rivlib.read_series(path)
        found.append((middle - start, time.perf_counter() - middle))
        assert (ours.index == theirs.index).all() and np.allclose(ours, theirs)
    return np.min(found, axis=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, layout in LAYOUTS.items():
            small, large = (
                seconds(n, layout, Path(folder, "gauge.csv")) for n in (250_000, 1_000_000)
            )
            print(
                f"{name}: pandas {large[0]:.2f} s, rivlib {large[1]:.2f} s, ratio "
                f"{large[1] / large[0]:.2f} (target: at most 3); four times the rows cost "
                f"{large[1] / small[1]:.1f} times as much"
            )


if __name__ == "__main__":
    main()
