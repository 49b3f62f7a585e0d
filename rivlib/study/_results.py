"""Write a study's results without losing anything that is already there."""

import os
import tempfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from rivlib import _storage


def check(
    folder: Path,
    names: Iterable[str],
    inputs: Collection[Path | str],
    overwrite: bool,
    words: tuple[str, str] = ("output_folder", "set overwrite to True"),
) -> None:
    """Refuse results that would replace an input, or earlier results without leave.

    `words` are what the user calls the folder, and how they give leave.
    """
    for target in filter(Path.exists, (folder / name for name in names)):
        if target.is_dir() or any(map(target.samefile, inputs)):
            raise ValueError(
                f"{target} would replace an input or a folder. Choose another {words[0]}."
            )
        if not overwrite:
            raise FileExistsError(f"{target} exists. Choose another {words[0]}, or {words[1]}.")


def write(folder: Path, contents: Mapping[str, Any]) -> None:
    """Draft every table and model first, so that a failure leaves the folder as it was."""
    with tempfile.TemporaryDirectory(dir=folder) as drafts:
        for name, content in contents.items():
            if isinstance(content, pd.DataFrame):
                write_table(content, Path(drafts, name))
            else:
                _storage.save(content, Path(drafts, name))
        for name in contents:
            os.replace(Path(drafts, name), folder / name)


def write_table(content: pd.DataFrame, target: Path | TextIO) -> None:
    """Write a table and its index as CSV."""
    table = content.reset_index().rename(columns=_as_text)
    for column in table.select_dtypes(["object", "string"]):
        table[column] = table[column].map(_as_text)
    table.to_csv(target, index=False, float_format="%.10g")


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from reading text as a formula. A negative number is none."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell if cell.removeprefix("-").replace(".", "", 1).isdigit() else f"'{cell}"
    return cell
