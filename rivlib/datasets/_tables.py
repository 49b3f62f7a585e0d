"""Published tables that ship with the package."""

from pathlib import Path

import pandas as pd

# For each table, the file's headers and the names they load under.
COLUMNS = {"hydraulic_jump": {"x_m": "x", "depth_m": "depth"}}


def load(name: str) -> pd.DataFrame:
    """Return a data set, in SI units.

    Parameters
    ----------
    name : {"hydraulic_jump"}
        ``"hydraulic_jump"``: 14 depths through a steady jump in a flume, with columns ``x`` (m)
        and ``depth`` (m). Measured by Gharangik and Chaudhry (1991), Table 2, Test 4.

    Examples
    --------
    >>> load("hydraulic_jump").head(2)
          x  depth
    0  0.30  0.043
    1  0.61  0.043
    """
    if not isinstance(name, str) or name not in COLUMNS:
        raise ValueError(f"name is {name!r}; the data sets are: {', '.join(COLUMNS)}.")
    return pd.read_csv(_folder() / f"{name}.csv").rename(columns=COLUMNS[name])


def _folder() -> Path:
    """Return the tables' folder: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_data"
    return installed if installed.is_dir() else package.parent / "data"
