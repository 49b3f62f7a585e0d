"""The flumes and reaches of the papers, as models that are ready to run."""

from __future__ import annotations

import numpy as np

from rivlib import _checks
from rivlib.hydraulics._boundaries import Depth, Supercritical
from rivlib.hydraulics._channel import Channel
from rivlib.hydraulics._model import Model

__all__ = ["hydraulic_jump"]

_FOREVER = 1e12  # s


def hydraulic_jump(cells: int = 50, scheme: str = "upwind", courant: float | None = 0.1) -> Model:
    """The flume of Gharangik and Chaudhry (1991), as Birgin et al. (2024) model it.

    It is level, 14 m long and 0.46 m wide. Water enters 0.043 m deep at 2.737 m/s, and a gate
    raises the tailwater to 0.222 m during the first 50 s, which drives a jump upstream.

    Parameters
    ----------
    cells : int
        Number of equal cells.
    scheme, courant
        As for `Model`. The defaults are the paper's.

    Examples
    --------
    >>> hydraulic_jump().channel
    Channel(50 rectangular cells, x from 0 to 14 m)
    """
    count = _checks.integer("cells", cells, at_least=2)
    width, depth, velocity, tailwater = 0.46, 0.043, 2.737, 0.222
    discharge = width * depth * velocity
    return Model(
        Channel.rectangular((np.arange(count) + 0.5) * 14.0 / count, 0.0, width),
        depth,
        discharge,
        upstream=Supercritical(depth, discharge),
        downstream=Depth(([0.0, 50.0, _FOREVER], [depth, tailwater, tailwater])),
        scheme=scheme,
        courant=courant,
    )
