"""The flumes and reaches of the papers, as models that are ready to run."""

from __future__ import annotations

import numpy as np

from rivlib import _checks
from rivlib.hydraulics._boundaries import Depth, Open, Supercritical, Wall
from rivlib.hydraulics._channel import Channel
from rivlib.hydraulics._model import Model

__all__ = ["cadam", "hydraulic_jump", "partial_dam_break"]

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


def partial_dam_break(
    cells: int = 400, scheme: str = "upwind", courant: float | None = None
) -> Model:
    """The breached dam of USACE (1960), Test Condition 11.1, as Birgin et al. (2024) state it.

    The flume is 121.92 m long and 1.219 m wide, with a slope of 0.005. A dam 0.305 m high stands
    halfway, with a full reservoir behind it and a dry bed below. At t = 0 a breach 0.732 m wide
    opens 0.183 m down from its top. Elevations are measured from the bed at the outlet.

    The paper does not say how its mesh holds the dam. Here the two cells that meet at
    x = 60.96 m are a level sill with the height and width of the breach. So short a sill is not
    resolved: it passes about 19% more than an ideal broad-crested weir with "upwind", and 8% more
    with "muscl". A roughness fitted below it therefore depends on the scheme.

    Parameters
    ----------
    cells : int
        Number of equal cells: even, so that the dam lies on a face, and at least 20.
    scheme, courant
        As for `Model`. The defaults are the paper's: upwind, at a Courant number of 0.1.

    Examples
    --------
    >>> partial_dam_break().channel
    Channel(400 rectangular cells, x from 0 to 121.92 m)
    """
    count = _checks.integer("cells", cells, at_least=20)
    if count % 2:
        raise ValueError(
            f"cells is {count}, but it must be even, so that the dam lies between two cells. "
            f"Use {count + 1}."
        )
    length, slope = 121.92, 0.005
    x = (np.arange(count) + 0.5) * length / count
    bed, width = slope * (length - x), np.full(count, 1.219)
    crest = slope * length / 2 + 0.305
    breach = slice(count // 2 - 1, count // 2 + 1)
    bed[breach], width[breach] = crest - 0.183, 0.732
    return Model(
        Channel.rectangular(x, bed, width),
        np.where(x < length / 2, crest - bed, 0.0),
        upstream=Wall(),
        downstream=Open(),
        scheme=scheme,
        courant=courant,
    )


def cadam(cells: int = 190, scheme: str = "muscl", courant: float | None = None) -> Model:
    """The CADAM project's dam break over a triangular sill.

    The flume is level, 38 m long and closed at both ends. A gate at 15.5 m holds 0.75 m of
    water. The bed is dry from there to the sill, which is 0.4 m high and spans 25.5 to 31.5 m,
    and a pool 0.15 m deep lies beyond. Manning's n is usually quoted as 0.0125.

    The model is a strip 1 m wide with no wall friction, so its discharge is per metre of width,
    and its roughness stands for the bed and the walls together.

    Parameters
    ----------
    cells : int
        Number of equal cells, at least 38. A cell that the gate divides starts partly full, so
        the reservoir holds the same water on any mesh.
    scheme, courant
        As for `Model`. The bores of this flow need "muscl".

    Examples
    --------
    >>> flume = cadam()
    >>> flume.channel
    Channel(190 rectangular cells, x from 0 to 38 m)
    >>> print(flume.run([0.0], manning=0.0125).at([10.0, 19.5, 35.5], 0.0).round(2))
    [0.75 0.   0.15]
    """
    count = _checks.integer("cells", cells, at_least=38)
    dx = 38.0 / count
    x = (np.arange(count) + 0.5) * dx
    bed = np.interp(x, [25.5, 28.5, 31.5], [0.0, 0.4, 0.0])
    reservoir = 0.75 * np.clip(15.5 * count / 38.0 - np.arange(count), 0.0, 1.0)
    pool = np.where(x > 28.5, np.maximum(0.15 - bed, 0.0), 0.0)
    return Model(
        Channel.rectangular(x, bed, 1.0, wall_friction=False),
        reservoir + pool,
        upstream=Wall(),
        downstream=Wall(),
        scheme=scheme,
        courant=courant,
    )
