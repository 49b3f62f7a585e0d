"""Manning's n: one value, a value for each stretch or period, and Yen's form of it."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rivlib import _checks
from rivlib._checks import Floats
from rivlib.hydraulics._kernel.layout import GRAVITY


def manning_from_yen(yen: ArrayLike) -> Any:
    """Convert the Yen-Manning coefficient n_g (m^(1/6)) to the classical n = n_g / √g.

    Examples
    --------
    >>> print(round(manning_from_yen(0.03819), 5))
    0.01219
    """
    return _checks.finite("yen", yen) / np.sqrt(GRAVITY)


def yen_from_manning(manning: ArrayLike) -> Any:
    """Convert the classical n to the Yen-Manning coefficient n_g = √g n (m^(1/6)).

    Examples
    --------
    >>> print(round(yen_from_manning(0.03), 4))
    0.094
    """
    return _checks.finite("manning", manning) * np.sqrt(GRAVITY)


class _Piecewise:
    def __init__(self, breaks: ArrayLike, values: ArrayLike) -> None:
        self.breaks = _checks.increasing("breaks", breaks, at_least=0)
        self.values = _checks.finite("values", values)
        if self.values.shape != (len(self.breaks) + 1,):
            raise ValueError(
                f"values must hold {len(self.breaks) + 1} numbers, one more than breaks, "
                f"but it has shape {self.values.shape}."
            )
        _checks.require("values", self.values, self.values >= 0, "not be negative")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.breaks.tolist()}, {self.values.round(6).tolist()})"


class ByStretch(_Piecewise):
    """Manning's n that changes along the channel.

    Parameters
    ----------
    breaks : array_like
        Positions (m) where one stretch ends and the next begins. A cell goes by its centre.
    values : array_like
        Manning's n of each stretch, from upstream: one more value than there are breaks.

    Examples
    --------
    >>> ByStretch([1200.0], [0.03, 0.045])
    ByStretch([1200.0], [0.03, 0.045])
    """


class ByPeriod(_Piecewise):
    """Manning's n that changes in time.

    Parameters
    ----------
    breaks : array_like
        Times (s) at which one period ends and the next begins.
    values : array_like
        Manning's n in each period: one more value than there are breaks.
    """


Roughness: TypeAlias = ArrayLike | ByStretch | ByPeriod


def resolve(manning: Roughness, x: Floats) -> tuple[Floats, Floats]:
    """The times at which the roughness changes, and its values as (period, cell)."""
    if isinstance(manning, ByPeriod):
        return manning.breaks, np.repeat(manning.values[:, None], len(x), axis=1)
    if isinstance(manning, ByStretch):
        stretch = np.searchsorted(manning.breaks, x, "right")
        empty = np.setdiff1d(np.arange(len(manning.values)), stretch)
        if len(empty):
            raise ValueError(
                f"manning: stretch {empty[0]} of {manning} holds no cell. The cell centres run "
                f"from {x[0]:g} to {x[-1]:g} m; move or remove a break."
            )
        return np.empty(0), manning.values[stretch][None]
    values = _checks.one_each("manning", manning, len(x), "cells")
    _checks.require("manning", values, values >= 0, "not be negative")
    return np.empty(0), values[None]
