"""How the readers complain."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator


class ReadError(ValueError):
    """A file cannot be read, or could be read in more than one way."""


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name in front of any ReadError raised inside."""
    try:
        yield
    except ReadError as error:
        error.args = (f"{os.path.basename(path)}: {error}",)
        raise


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote some names for a message."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")
