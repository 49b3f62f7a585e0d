"""Published tables that ship with the package."""

from pathlib import Path

import pandas as pd

_SECTION_ZERO = 3256.0  # sections are numbered in metres upstream of this x
_COLUMNS = {
    "hydraulic_jump": ["x", "depth"],
    "east_fork_daily": ["day", "inflow", "stage_751", "stage_3256", "paper_751", "paper_3256"],
    "east_fork_sections": ["section", "offset", "elevation"],
    "east_fork_profiles": ["date", "discharge", "section", "stage"],
}


def folder() -> Path:
    """Return the tables' folder: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_data"
    return installed if installed.is_dir() else package.parent / "data"


def locate(name: str) -> Path:
    return folder() / f"{name}.csv"


def read(path: Path) -> pd.DataFrame:
    """Read a table, drop the units from its headers, and give each numbered section its x."""
    columns = _COLUMNS[path.stem]
    dates = ["date"] if "date" in columns else []
    table = pd.read_csv(path, header=0, names=columns, parse_dates=dates, dtype={"offset": float})
    if "section" in columns:
        table.insert(columns.index("section") + 1, "x", _SECTION_ZERO - table["section"])
    return table


def load(name: str) -> pd.DataFrame:
    """Read a table by name, for the stand-ins, which the catalogue itself imports."""
    return read(locate(name))
