"""One progress bar for all long work."""

from __future__ import annotations

import os
from typing import Any


def progress(total: float | None, description: str) -> Any:
    """Return a tqdm bar that appears after two seconds and vanishes when closed."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=description,
        delay=2.0,
        leave=False,
        disable=os.environ.get("TQDM_DISABLE", "") not in ("", "0"),
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if total else None,
    )
