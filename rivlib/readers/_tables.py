"""Read a survey of cross-sections, and a table of observations for calibration."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.readers import _times, _words
from rivlib.readers._choice import SI
from rivlib.readers._clock import Clock
from rivlib.readers._errors import ReadError, listing, naming
from rivlib.readers._formats import open_tables
from rivlib.readers._layout import Column, Table, find_table
from rivlib.readers._numbers import Style, is_number
from rivlib.readers._values import number_style, read_values

_numeric_table = functools.partial(find_table, dated=False)


class Sections(NamedTuple):
    """Cross-sections, ready for ``Channel.from_sections(*survey)``.

    Attributes
    ----------
    x : numpy.ndarray
        Position of each section (m), increasing.
    sections : list of numpy.ndarray
        Each section's rows of (offset, elevation) in metres, in the file's order.
    """

    x: Floats
    sections: list[Floats]


def _column(table: Table, argument: str, given: str | int | None, found: list[Column]) -> Column:
    """The column that the user named, or else the only one `found` by its header."""
    if given is not None:
        return table.find(argument, given)
    if len(found) != 1:
        labels = listing(column.label for column in found or table.columns)
        problem = "several columns could be" if found else "no header names"
        raise ReadError(f"{problem} the {argument}. Choose {argument}= from {labels}.")
    return found[0]


def _by_position(table: Table, names: tuple[str, ...]) -> Table:
    """Give a table that has no header the usual names, if it has that many columns."""
    if len(table.columns) != len(names) or sum(bool(c.header) for c in table.columns) > 1:
        return table
    pairs = zip(table.columns, names, strict=True)
    return replace(table, columns=[replace(column, header=name) for column, name in pairs])


def _complete(table: Table, column: Column, values: Floats) -> Floats:
    if np.isnan(values).any():
        line = table.lines[np.isnan(values).argmax()]
        raise ReadError(
            f"line {line} has no value for {column.label!r}. Fill it or remove the row."
        )
    return values


def read_sections(
    path: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    offset: str | int | None = None,
    elevation: str | int | None = None,
    reverse: bool = False,
    units: str | None = None,
    decimal: str | None = None,
    missing: Iterable[str | float] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Sections:
    """Read surveyed cross-sections from a table with one row for each point.

    The columns are the section's position along the river, the point's offset across it, and its
    elevation. With no header they come in that order. The position may be given on a section's
    first row alone.

    Parameters
    ----------
    path : str or path-like
    x, offset, elevation : str or int, optional
        The header or the position from 0 of each column, if it has an unusual name.
    reverse : bool
        True if the file's positions increase upstream, as distances from a mouth do. The result
        is then measured downstream from the uppermost section.
    units : str, optional
        The unit of any column that states none. By default, metres.
    decimal, missing, sheet, encoding
        As for `read_series`.

    Returns
    -------
    Sections

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("x (km),offset,z\\n0.2,0,5\\n,4,3\\n,9,5\\n0.5,0,4\\n,8,2\\n")
    ...     survey = read_sections(path)
    >>> survey.x.tolist(), survey.sections[1].tolist()
    ([200.0, 500.0], [[0.0, 4.0], [8.0, 2.0]])
    """
    style = number_style(decimal, missing)
    with naming(path):
        table = open_tables(path, _numeric_table, sheet, encoding, [x, offset, elevation])[0]
        if x is None and offset is None and elevation is None:
            table = _by_position(table, ("x", "offset", "elevation"))
        # "Station" is the offset in some surveys and the position along the river in others.
        stations = [c for c in table.named("offset") if _words.is_named(c.header, "station")]
        across = [c for c in table.named("offset") if c not in stations] or stations
        along = table.named("x") or table.named("section") or stations
        columns = [
            _column(table, "x", x, along),
            _column(table, "offset", offset, across),
            _column(table, "elevation", elevation, table.named("elevation")),
        ]
        if len({column.position for column in columns}) < 3:
            raise ReadError("x, offset and elevation must be three different columns. Name them.")
        place, *point = (_metres(table, column, style, units) for column in columns)
        blank = np.array([not cell.strip() for cell in columns[0].cells])
        place = place[np.maximum.accumulate(np.where(blank, 0, np.arange(len(place))))]
        for column, values in zip(columns, (place, *point), strict=True):
            _complete(table, column, values)
        place = place.max() - place if reverse else place
        order = np.argsort(place, kind="stable")
        positions, starts = np.unique(place[order], return_index=True)
        if (counts := np.diff(starts, append=len(place))).min() < 2:
            line = table.lines[order[starts[counts.argmin()]]]
            raise ReadError(f"the section on line {line} has one point. Check its position, or x=.")
    return Sections(positions, np.split(np.column_stack(point)[order], starts[1:]))


def _metres(table: Table, column: Column, style: Style, units: str | None = None) -> Floats:
    return read_values(table, column, style, None if column.unit else units, "m").values


def read_observations(
    path: str | os.PathLike[str],
    quantity: str | None = None,
    *,
    x: str | int | None = None,
    t: str | int | None = None,
    value: str | int | None = None,
    at_x: float | None = None,
    at_t: float | None = None,
    start: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: Iterable[str | float] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read measurements along a reach, in the form that `rivlib.calibration.fit` takes.

    The columns are position, time and one or more of depth, stage and discharge. With no header
    they are x, t and the value. A column that states no unit is taken to be in SI.

    Parameters
    ----------
    path : str or path-like
    quantity : {"depth", "stage", "discharge"}, optional
        What the values are, if their header does not say; or the only one to read.
    x, t, value : str or int, optional
        The header or the position from 0 of each column, if it has an unusual name.
    at_x, at_t : float, optional
        The position (m) or the time (s) of every row, for a file that has no such column.
    start : str or datetime, optional
        The moment that is t = 0, if the times are dates.
    dayfirst, decimal, missing, sheet, encoding
        As for `read_series`.

    Returns
    -------
    pandas.DataFrame
        Columns ``x`` (m), ``t`` (s) and the quantities found, in the file's order.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "seen.csv")
    ...     _ = path.write_text("x;Time [min];Depth [cm]\\n750;2;41,5\\n")
    ...     print(read_observations(path))
           x      t  depth
    0  750.0  120.0  0.415
    """
    if quantity is not None:
        _checks.choice("quantity", quantity, SI)
    style = number_style(decimal, missing)
    with naming(path):
        table = open_tables(path, _numeric_table, sheet, encoding, [x, t, value])[0]
        if x is None and t is None and value is None:
            table = _by_position(
                table, ("x",) * (at_x is None) + ("t",) * (at_t is None) + ("value",)
            )
        found: dict[str, Any] = {}
        used: list[Column] = []
        if at_x is None:
            used.append(_column(table, "x", x, table.named("x")))
            found["x"] = _complete(table, used[0], _metres(table, used[0], style))
        else:
            found["x"] = _checks.number("at_x", at_x)
        if at_t is not None:
            found["t"] = _checks.number("at_t", at_t)
        elif any(
            c.mostly(_times.is_date) for c in (table.columns if t is None else table.matching(t))
        ):
            index, dated = Clock(t, dayfirst).read(table)
            found["t"], used = _since(index, start), used + dated
        else:
            used.append(_column(table, "t", t, table.named("seconds")))
            seconds = read_values(table, used[-1], style, si="s").values
            found["t"] = _complete(table, used[-1], seconds)
        rest = [c for c in table.columns if c not in used and c.mostly(is_number)]
        for name, column in _quantities(table, rest, quantity, value).items():
            found[name] = read_values(table, column, style, si=SI[name]).values
    return pd.DataFrame(found)


def _since(index: pd.DatetimeIndex, start: Any) -> Floats:
    if start is None:
        raise ReadError(
            f'its times are dates. Say when the run begins, as in start="{index.min()}".'
        )
    origin = pd.Timestamp(start)
    if (origin.tz is None) != (index.tz is None):
        raise ReadError("start and the file's times must both have a time zone, or both have none.")
    return (index - origin).total_seconds().to_numpy()


def _quantities(
    table: Table, rest: list[Column], quantity: str | None, value: str | int | None
) -> dict[str, Column]:
    """The column of each quantity that the table holds."""
    if value is not None:
        rest = [table.find("value", value)]
    rest = [column for column in rest if value is not None or not column.mentions("note")]
    if not rest:
        raise ReadError("no column beside x and t holds numbers.")
    named = {name: [column for column in rest if column.mentions(name)] for name in SI}
    if quantity is not None:
        unnamed = [c for c in rest if value is not None or not any(map(c.mentions, SI))]
        return {quantity: _column(table, "value", None, named[quantity] or unnamed)}
    if not any(named.values()) or any(column in named["depth"] for column in named["stage"]):
        raise ReadError(
            f"the headers ({listing(column.label for column in rest)}) do not say what was "
            'measured. Pass quantity="depth", "stage" or "discharge".'
        )
    return {name: _column(table, "value", None, found) for name, found in named.items() if found}
