"""Open any supported file as tables. RDB and ZRXP files may hold one for each station or series."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from rivlib.readers import _grid, _source
from rivlib.readers._errors import ReadError, listing
from rivlib.readers._grid import Grid
from rivlib.readers._layout import NoTableError, Table, find_table

Finder = Callable[[Grid], Table]

_RDB_FORMATS = re.compile(r"^\d+[sdn](?:\t\d+[sdn])+[ \t]*$", re.MULTILINE | re.IGNORECASE)
_USGS = {"00060": "Discharge, cubic feet per second", "00065": "Gage height, feet"}
_ZRXP_KEYS = {"SANR": "station", "SNAME": "name", "CUNIT": "unit", "TZ": "zone"}


def _blocks(text: str, starts: Sequence[int]) -> Iterator[tuple[str, int]]:
    """The pieces of `text` that begin at `starts`, each with its first line's number."""
    line, previous = 1, 0
    for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        line, previous = line + text.count("\n", previous, start), start
        yield text[start:stop], line


def _rdb(text: str) -> Iterator[Table]:
    """USGS tab-separated blocks: a header, a row of field widths, and the data."""
    comments = "\n".join(re.findall(r"\n#(.*)", "\n" + text))
    names = dict(re.findall(r"(?m)^\s+USGS (\d+) (.+)$", comments))
    described = re.findall(r"(?m)^\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?(\D.*)$", comments)
    descriptions = {"_".join(filter(None, codes)): words for *codes, words in described}
    starts = [text.rfind("\n", 0, max(m.start() - 1, 0)) + 1 for m in _RDB_FORMATS.finditer(text)]
    for block, line in _blocks(text, starts):
        try:
            table = find_table(_grid.from_text(_RDB_FORMATS.sub("", block, 1), line, "\t"), True)
        except NoTableError:
            continue
        columns = []
        for column in table.columns:
            code = re.fullmatch(r"\d+_(\d{5})(_\d{5})?", column.header)
            words = descriptions.get(column.header, _USGS.get(code[1], "")) if code else ""
            unit = re.search(r"cubic (feet|meters) per second|(feet|meters)\b(?! per)", words)
            columns.append(replace(column, description=words, unit_text=unit[0] if unit else ""))
        sites = [site for column in table.named("station") for site in column.sample]
        metadata = {"name": names[sites[0]].strip()} if sites and sites[0] in names else {}
        yield replace(table, columns=columns, metadata=metadata, missing=(-999999.0,))


def _zrxp(text: str) -> Iterator[Table]:
    """Kisters ZRXP blocks: #KEYvalue|*| fields, then a timestamp and a value on each line."""
    heads = list(re.finditer(r"(?m)^(?:[ \t]*#(?!#).*\n+(?:[ \t]*##.*\n+)*)+", text))
    heads = [head for head in heads if re.search(r"\|\*\||;\*;", head[0])]
    for head, (block, line) in zip(heads, _blocks(text, [h.start() for h in heads]), strict=True):
        fields = [part.strip("# \t") for part in re.split(r"\|\*\||;\*;|\n", head[0])]
        stated = {
            key: part[len(key) :].strip()
            for part in fields
            for key in (*_ZRXP_KEYS, "CNAME", "RINVAL", "LAYOUT")
            if part.upper().startswith(key)
        }
        layout = stated.get("LAYOUT", "(timestamp,value)").lower().strip("()").split(",")
        body = block[len(head[0]) :]
        try:
            table = find_table(_grid.from_text(body, line + head[0].count("\n"), _grid.SPACE), True)
        except NoTableError:
            continue
        names = {"timestamp": "timestamp", "value": stated.get("CNAME") or "value"}
        wanted = {j: names[name.strip()] for j, name in enumerate(layout) if name.strip() in names}
        yield replace(
            table,
            columns=[
                replace(c, header=wanted[c.position]) for c in table.columns if c.position in wanted
            ],
            metadata={name: stated[key] for key, name in _ZRXP_KEYS.items() if stated.get(key)},
            missing=(stated.get("RINVAL", "-777"),),
        )


def open_tables(
    path: str | os.PathLike[str],
    finder: Finder,
    sheet: str | int | None,
    encoding: str | None,
    expected: Sequence[object],
) -> list[Table]:
    """The tables in a file. The names that the user `expected` help to find its encoding."""
    if _source.is_workbook(path):
        return [_one_sheet(_source.read_sheets(path, sheet), finder)]
    text = _source.read_text(path, encoding, [name for name in expected if isinstance(name, str)])
    opening = text[:200_000]
    if re.match(r"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{])", opening):
        raise ReadError("this is HTML, XML or JSON, not a table. Download the data as CSV.")
    if re.search(r"(?m)^[ \t]*#.*(\|\*\||;\*;)", opening):
        tables = list(_zrxp(text))
    elif _RDB_FORMATS.search(opening):
        tables = list(_rdb(text))
    else:
        tables = [finder(_grid.from_text(text))]
    if not tables:
        raise ReadError("the file has a header but no values.")
    return tables


def _one_sheet(sheets: dict[str, list[list[str]]], finder: Finder) -> Table:
    tables, failures = {}, []
    for title, rows in sheets.items():
        try:
            tables[title] = finder(_grid.from_rows(rows))
        except NoTableError as error:
            failures.append(error)
    if len(tables) > 1:
        raise ReadError(f"several sheets hold data: {listing(tables)}. Choose one with sheet=.")
    if not tables:
        raise failures[0]
    return next(iter(tables.values()))
