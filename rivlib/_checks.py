"""Argument checks shared by the public functions. Each error names the argument and the place."""

from __future__ import annotations

import contextlib
import numbers
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def require(name: str, values: Floats, valid: ArrayLike, rule: str) -> None:
    """Raise at the first entry of `values` that is not `valid`, quoting the `rule` it breaks."""
    bad = np.argwhere(~np.atleast_1d(np.asarray(valid, dtype=bool)))
    if len(bad):
        place = f"{name}[{', '.join(map(str, bad[0]))}]" if values.ndim else name
        value = np.atleast_1d(values)[tuple(bad[0])]
        raise ValueError(f"{name} must {rule}, but {place} is {value:g}.")


def floats(name: str, values: Any) -> Floats:
    """Return a float copy of `values`."""
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("dates, durations and complex numbers are not plain numbers")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers in SI units: {error}.") from None


def finite(name: str, values: Any) -> Floats:
    """Return a float copy of `values`, which must all be finite numbers."""
    array = floats(name, values)
    require(name, array, np.isfinite(array), "be finite (no NaN or infinity)")
    return array


def number(
    name: str, value: Any, *, above: float | None = None, at_least: float | None = None
) -> float:
    """Return `value` as one finite float, within the bound given."""
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but it has shape {array.shape}.")
    if above is not None:
        require(name, array, array > above, f"be greater than {above:g}")
    if at_least is not None:
        require(name, array, array >= at_least, f"be at least {at_least:g}")
    return float(array)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    share = number(name, value)
    require(name, np.array(share), 0 < share < 1, "lie between 0 and 1 (write 95% as 0.95)")
    return share


def integer(name: str, value: Any, *, at_least: int = 1) -> int:
    """Return `value` as an int that is no smaller than `at_least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < at_least:
        raise ValueError(f"{name} must be a whole number of at least {at_least}, not {value!r}.")
    return int(value)


def increasing(name: str, values: Any, *, at_least: int = 1) -> Floats:
    """Return `values` as a strictly increasing vector of `at_least` entries."""
    array = np.atleast_1d(finite(name, values))
    if array.ndim != 1 or len(array) < at_least:
        raise ValueError(
            f"{name} must be a flat list of at least {at_least} numbers, "
            f"but it has shape {array.shape}."
        )
    falls = np.flatnonzero(np.diff(array) <= 0)
    if len(falls):
        i = falls[0] + 1
        raise ValueError(
            f"{name} must be strictly increasing, but {name}[{i}] = {array[i]:g} follows "
            f"{array[i - 1]:g}. Sort the values and remove repeats."
        )
    return array


def one_each(name: str, values: Any, count: int, item: str) -> Floats:
    """Return a vector with one value for each of `count` items; a single number is repeated."""
    array = finite(name, values)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} {item}, "
            f"but it has shape {array.shape}."
        )
    return np.broadcast_to(array, (count,)).copy()


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def within(name: str, values: ArrayLike, low: float, high: float, span: str) -> Floats:
    """Return `values` as floats, which must lie between `low` and `high` up to round-off."""
    array, slack = finite(name, values), 1e-9 * max(high - low, abs(high))
    inside = (array >= low - slack) & (array <= high + slack)
    require(name, array, inside, f"lie within {span}, {low:g} to {high:g}")
    return array


def paired(x: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return places and times, broadcast against each other and flattened."""
    try:
        x, t = (each.ravel() for each in np.broadcast_arrays(x, t))
    except ValueError:
        raise ValueError(
            f"x has shape {x.shape} and t has shape {t.shape}; give one t for each x, or a single "
            "number for either."
        ) from None
    if not len(x):
        raise ValueError("x and t name no point; give at least one of each.")
    return x, t


def same_clock(timed: Mapping[str, Any], error: type[ValueError] = ValueError) -> None:
    """Refuse times with a zone beside times with none. Each is a record, an index or a moment."""
    zoned = {name: getattr(each, "index", each).tz is not None for name, each in timed.items()}
    if len(set(zoned.values())) > 1:
        without, other = (
            next(name for name in zoned if zoned[name] is has) for has in (False, True)
        )
        raise error(
            f"{without} has no time zone but {other} has, so they cannot be compared. Give it "
            "one, with tz= when it is read or with tz_localize."
        )


def fitted(model: Any) -> None:
    """Refuse a model that has learnt nothing yet. What a model learns ends in an underscore."""
    if not any(name.endswith("_") for name in vars(model)):
        from sklearn.exceptions import NotFittedError  # a ValueError, and slow to import

        raise NotFittedError(f"This {type(model).__name__} is not fitted. Call fit first.")


def beyond(name: str, values: ArrayLike, low: float, high: float, unit: str) -> list[str]:
    """Give the doubt, if any, that `values` leave the range of the fit. It quotes the worst."""
    array = np.ravel(np.asarray(values, dtype=float))
    excess = np.nan_to_num(np.maximum(low - array, array - high), nan=0.0)
    if not (count := np.count_nonzero(excess > 1e-9 * max(abs(low), abs(high)))):
        return []
    return [
        f"Extrapolating: {count:,} of {len(array):,} {name} lie outside the training range, "
        f"{low:g} to {high:g} {unit}. The farthest is {array[excess.argmax()]:g} {unit}."
    ]


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work that needs more bytes than this machine, or its container, has."""
    limits = [np.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    if size > (limit := min(each for each in limits if each > 0)):
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and there are {limit / 1e9:,.1f} GB. "
            f"{remedy}"
        )
