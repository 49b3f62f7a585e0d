"""Read the gauges of the CADAM dam break."""

from pathlib import Path

import pandas as pd

_DAM = 15.5  # m; a gauge is named for its distance below the dam


def read(*gauges: Path) -> pd.DataFrame:
    """Join files of (time, depth) rows, each named for its gauge, into one table."""
    tables = []
    for path in gauges:
        rows = pd.read_csv(path, encoding="utf-8-sig", usecols=["X", "Y"], index_col=False).dropna()
        rows = rows.sort_values("X", kind="stable")
        x = _DAM + float(path.stem.removeprefix("G"))
        tables.append(pd.DataFrame({"gauge": path.stem, "x": x, "t": rows.X, "depth": rows.Y}))
    return pd.concat(tables, ignore_index=True)
