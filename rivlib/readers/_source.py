"""From a file on disk to text, or to the rows of a workbook."""

from __future__ import annotations

import codecs
import datetime as dt
import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rivlib.readers._errors import ReadError, listing
from rivlib.readers._words import FOREIGN_WORDS

MAX_BYTES = 512 * 2**20
"""The largest file that is read; for a workbook, its size unpacked."""
MAX_CELLS = 100_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "koi8_r", "cp866"]
_CODE_PAGES += ["cp1253", "cp1254", "cp1255", "cp1256", "cp850", "mac_roman", "euc_jp"]


def require_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise ReadError(
            f"{what} is {size / 2**20:,.0f} MiB, past the limit of {MAX_BYTES / 2**20:,.0f} MiB. "
            "Split it, and join the parts with pandas.concat."
        )


def require_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise ReadError(
            f"{rows:,} rows of up to {columns:,} cells is past the limit of {MAX_CELLS:,} cells. "
            "Remove the columns that you do not need, or split the file."
        )


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Check that a file is there and of a size and kind to be read; say if it is a workbook."""
    file = Path(path)
    if file.is_dir():
        raise ReadError("this is a folder. Give the path of one file in it.")
    require_size(file.stat().st_size, "the file")
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise ReadError("this is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if magic[:2] == b"\x1f\x8b":
        raise ReadError("this is a gzip archive. Unpack it first.")
    return magic == b"PK\x03\x04"


def _sample(raw: bytes) -> bytes:
    return b"\n".join(line for line in raw[:1_000_000].splitlines() if not line.isascii())[:20_000]


def _encoding_that_spells(raw: bytes, words: Sequence[str]) -> str | None:
    """The first encoding in which the file holds one of some words that are not plain ASCII."""
    wanted = [word.casefold() for word in words if not word.isascii()]
    sample = _sample(raw) if wanted else b""
    for encoding in ("utf-8", *_CODE_PAGES):
        text = sample.decode(encoding, "replace").casefold()
        if "\ufffd" not in text[:-1] and any(word in text for word in wanted):
            return encoding
    return None


def _guess_encoding(raw: bytes) -> str:
    """The encoding of a file that is not UTF-8. A word that we know beats statistics."""
    if known := _encoding_that_spells(raw, [*FOREIGN_WORDS, "m³/s", "ft³/s"]):
        return known
    sample = _sample(raw)
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):  # lone accented letters
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def read_text(path: str | os.PathLike[str], encoding: str | None, expected: Sequence[str]) -> str:
    """The file's text, with every line end as a newline."""
    raw = Path(path).read_bytes()
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        encoding = "utf-16-be" if raw[:2000:2].count(0) > raw[1:2000:2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding or _encoding_that_spells(raw, expected) or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ReadError(
                f"byte {error.start:,} is not valid {encoding}. Pass the right encoding=."
            ) from None
        text = raw.decode(_guess_encoding(raw), "replace")
    except LookupError:
        raise ReadError(f"encoding={encoding!r} is not one that Python knows.") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:  # fixed-width exports pad with nulls; nothing else in text does
        if re.search("[\x01-\x08]|[0-9]\x00+[0-9]", text):
            raise ReadError("this is not a text file or an .xlsx workbook: it holds control bytes.")
        text = text.replace("\x00", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise ReadError("the file is empty.")
    return text


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # the exponent marks the point as a decimal one in any locale
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "e0" if "." in text and "e" not in text else text
    if isinstance(value, dt.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def read_sheets(
    path: str | os.PathLike[str], sheet: str | int | None
) -> dict[str, list[list[str]]]:
    """The cells, as text, of the chosen sheet or else of every visible one."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            require_size(
                sum(part.file_size for part in archive.infolist()), "unpacked, the workbook"
            )
        with open(path, "rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which we do not read
            pages = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            if sheet is None:
                chosen = [page for page in pages if page.sheet_state == "visible"]
            else:
                chosen = [page for i, page in enumerate(pages) if sheet in (i, page.title)][:1]
            if not chosen:
                titles = listing(page.title for page in pages)
                raise ReadError(f"there is no sheet {sheet!r}. Choose sheet= from {titles}.")
            return {page.title: _rows(page) for page in chosen}
    except ReadError:
        raise
    except Exception as error:  # a damaged workbook can fail in the zip, the XML or openpyxl
        raise ReadError(
            f"this is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from error


def _rows(page: Any) -> list[list[str]]:
    page.reset_dimensions()  # some programs state them wrongly
    rows: list[list[str]] = []
    for row in page.iter_rows(values_only=True):
        rows.append([_cell_text(value) for value in row])
        require_cells(len(rows), len(row))
    return rows
