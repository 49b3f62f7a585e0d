"""Published tables that ship with the package."""

from pathlib import Path

import pandas as pd

_SECTION_ZERO = 3256.0  # sections are numbered in metres upstream of this x


def folder() -> Path:
    """Return the tables' folder: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_data"
    return installed if installed.is_dir() else package.parent / "data"


def hydraulic_jump(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, header=0, names=["x", "depth"])


def east_fork_daily(path: Path) -> pd.DataFrame:
    columns = ["day", "inflow", "stage_751", "stage_3256", "paper_751", "paper_3256"]
    return pd.read_csv(path, header=0, names=columns)


def east_fork_sections(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, header=0, names=["section", "offset", "elevation"])
    return _with_x(table.astype({"offset": float}))


def east_fork_profiles(path: Path) -> pd.DataFrame:
    columns = ["date", "discharge", "section", "stage"]
    return _with_x(pd.read_csv(path, header=0, names=columns, parse_dates=["date"]))


def _with_x(table: pd.DataFrame) -> pd.DataFrame:
    table.insert(list(table).index("section") + 1, "x", _SECTION_ZERO - table["section"])
    return table
