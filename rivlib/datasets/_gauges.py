"""The measured gauge records."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from rivlib.readers import read_series


def read_rhine(*paths: Path) -> pd.DataFrame:
    """A column of levels (m) for each gauge."""
    return pd.DataFrame({path.stem: read_series(path) for path in paths})


def read_first_mallard(*paths: Path) -> pd.DataFrame:
    """Both months in one table. The paths are August's stage and discharge, then September's."""
    months = [
        pd.DataFrame({"stage": read_series(stage), "discharge": read_series(flow), "part": part})
        for part, (stage, flow) in (("train", paths[:2]), ("test", paths[2:]))
    ]
    return pd.concat(months)
