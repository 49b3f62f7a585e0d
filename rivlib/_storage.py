"""Save fitted models as versioned JSON.

A file holds plain data and the names of classes marked `saveable`; opening one runs nothing from
it. A marked class's attribute names are part of the format. To change them, raise VERSION and
convert older files in `load`; tests/saved holds files of every version, which must keep opening.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
import uuid
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

VERSION = 1
_PACKAGES = ("forecast", "tidal")
_CLASSES: dict[str, type] = {}
_Class = TypeVar("_Class", bound=type)


def saveable(name: str) -> Callable[[_Class], _Class]:
    """Let a class's attributes be saved, under a lasting name such as "tidal.Boon"."""

    def register(cls: _Class) -> _Class:
        _CLASSES[name] = cls
        return cls

    return register


def _encode(value: Any) -> Any:
    """Plain JSON. Anything but a scalar or a list becomes {kind: contents}."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    name = next((name for name, cls in _CLASSES.items() if type(value) is cls), None)
    if name is not None:
        return {"object": [name, {key: _encode(item) for key, item in vars(value).items()}]}
    if isinstance(value, tuple | range):
        return {"tuple": _encode(list(value))}
    if isinstance(value, dict):
        return {"dict": [_encode([key, item]) for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufUO":
        order: Any = "F" if np.isfortran(value) else "C"  # it decides how products are rounded
        flat = _encode(value.ravel(order).tolist())
        return {"array": [str(value.dtype), list(value.shape), flat, order]}
    if isinstance(value, pd.Timedelta):
        return {"duration": value.isoformat()}
    if isinstance(value, pd.Timestamp):
        return {"time": value.isoformat()}
    if isinstance(value, pd.Index):
        return {"index": _encode([value.tolist(), list(value.names)])}
    if isinstance(value, pd.Series):
        return {"series": _encode([value.tolist(), value.index, value.name])}
    if isinstance(value, pd.DataFrame):
        columns = [column.tolist() for _, column in value.items()]
        return {"table": _encode([columns, value.index, value.columns])}
    raise ValueError(f"model is or holds a {type(value).__name__}, which cannot be saved.")


def _rebuild(name: str, attributes: dict[str, Any]) -> Any:
    if (package := name.partition(".")[0]) in _PACKAGES:
        import_module(f"rivlib.{package}")
    if name not in _CLASSES:
        raise ValueError(f"it holds a {name!r}, which this release does not know")
    instance: Any = object.__new__(_CLASSES[name])
    vars(instance).update({key: _decode(item) for key, item in attributes.items()})
    return instance


def _table(columns: list[list[Any]], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": tuple,
    "dict": dict,
    "array": lambda parts: np.array(parts[2], dtype=parts[0]).reshape(parts[1], order=parts[3]),
    "duration": pd.Timedelta,
    "time": pd.Timestamp,
    "index": lambda parts: pd.Index(parts[0]).set_names(parts[1]),
    "series": lambda parts: pd.Series(parts[0], parts[1], name=parts[2]),
    "table": lambda parts: _table(*parts),
}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, contents),) = value.items()
    return _rebuild(*contents) if kind == "object" else _DECODERS[kind](_decode(contents))


def _checksum(encoded: Any) -> str:
    return hashlib.sha256(json.dumps(encoded, sort_keys=True).encode()).hexdigest()


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted model to a JSON file, from which `load` gives the same predictions.

    The file appears whole or not at all: if writing fails, any earlier file there is untouched.

    Parameters
    ----------
    model : object
        A fitted model from `rivlib.forecast` or `rivlib.tidal`.
    path : str or path-like
    """
    if type(model) not in _CLASSES.values():
        raise ValueError(
            f"model is a {type(model).__name__}; save takes a fitted model from rivlib.forecast or "
            "rivlib.tidal, then the path."
        )
    if not any(name.endswith("_") for name in vars(model)):
        raise ValueError(f"model is a {type(model).__name__} that is not fitted. Call fit first.")
    encoded = _encode(model)
    document = {"format": "rivlib", "version": VERSION, "sha256": _checksum(encoded)}
    text = json.dumps({**document, "model": encoded}, allow_nan=False, separators=(",", ":"))
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: its folder does not exist.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8") as stream:
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode)
            stream.write(text + "\n")
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that this or any earlier release saved.

    Raises
    ------
    ValueError
        If the file is not a saved model, is damaged, or comes from a later release.
    """
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is cut short, or is not a saved model: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != "rivlib":
        raise ValueError(f"{path} was not written by rivlib.save.")
    if document.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has format version {document.get('version')!r}, and this release reads up to "
            f"{VERSION}. Upgrade rivlib."
        )
    if document.get("sha256") != _checksum(document.get("model")):
        raise ValueError(f"{path} was damaged or edited after it was saved. Restore it, or refit.")
    try:
        return _decode(document["model"])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} cannot be opened: {error}. Upgrade rivlib.") from None
