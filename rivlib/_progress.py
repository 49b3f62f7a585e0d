"""One progress bar for all long work."""

from __future__ import annotations

import os
import sys
from typing import Any


def progress(total: float | None, description: str) -> Any:
    """Return a tqdm bar that appears after two seconds and vanishes when closed."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=description,
        delay=2.0,
        leave=False,
        # Jupyter would leave an empty red box where a bar on stderr had been.
        file=sys.stdout if "ipykernel" in sys.modules else sys.stderr,
        disable=os.environ.get("TQDM_DISABLE", "") not in ("", "0"),
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if total else None,
    )
