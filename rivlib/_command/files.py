"""The records that a command reads, and the results that it writes."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def add_clock_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tz", metavar="ZONE", help="zone of times that state none, such as Europe/Berlin")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/02/2024 is in February")


def require(paths: Iterable[str]) -> None:
    for path in paths:
        if not Path(path).is_file():
            raise FileNotFoundError(f"there is no file {path}.")


def record(
    path: str, quantity: str | None, column: Any, units: Any, args: argparse.Namespace, option: str
) -> pd.Series:
    """Read a file as the notebooks do. `option` begins its options' names, as in "--inflow-"."""
    from rivlib.study import _inputs, _parameters

    given = {"column": column, "units": units, "dayfirst": args.dayfirst, "tz": args.tz}
    arguments = _parameters.reader_arguments(path, None, given)
    return _inputs.read_record(Path(path), quantity, arguments, option)


def check_results(args: argparse.Namespace, names: Iterable[str], inputs: list[str]) -> None:
    """Refuse, before any work, results that would replace an input, or others without leave."""
    from rivlib.study import _results

    overwrite = getattr(args, "overwrite", False)
    _results.check(Path(args.out), names, inputs, overwrite, ("--out", "add --overwrite"))


def write(args: argparse.Namespace, results: Mapping[str, Any]) -> None:
    from rivlib.study import _results

    Path(args.out).mkdir(parents=True, exist_ok=True)
    _results.write(Path(args.out), results)
