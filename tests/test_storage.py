import json
import os

import numpy as np
import pandas as pd
import pytest

import rivlib
from rivlib import _storage


@_storage.saveable("test.Box")
class Box:
    def __init__(self, contents):
        self.contents_ = contents


@pytest.fixture
def path(tmp_path):
    rivlib.save(Box(1.5), tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    "value",
    [
        [None, True, 3, "Pegel Köln =1+1", 0.1 + 0.2, float("-inf")],
        {(1, 2): {"a": (0.5,)}},
        np.array([[np.nan, 1e-320], [np.inf, -0.0]]),
        np.empty((0, 3), np.int32),
        np.array(["x", "inflow"], dtype=object),
        pd.Timedelta("15min"),
        pd.Series([1.5, np.nan], ["a", "b"], name="coef"),
        pd.DataFrame(
            {"a": [1, 2], "b": ["x", "y"]},
            pd.MultiIndex.from_tuples([(1, 2), (3, 4)], names=["p", "q"]),
        ),
    ],
)
def test_values_come_back_as_they_were(path, value):
    rivlib.save(Box(Box(value)), path)
    json.loads(path.read_text(), parse_constant=pytest.fail)  # no NaN or Infinity: strict JSON
    again = rivlib.load(path).contents_.contents_
    assert (type(again), repr(again)) == (type(value), repr(value))


def test_a_failed_save_leaves_the_old_file_and_no_litter(path, monkeypatch):
    with pytest.raises(ValueError, match="function, which cannot be saved"):
        rivlib.save(Box(lambda: 0), path)

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        rivlib.save(Box(2.5), path)
    assert rivlib.load(path).contents_ == 1.5 and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-9], "cut short"),
        (lambda text: "[1]", "not written by rivlib.save"),
        (lambda text: text.replace('"version":1', '"version":99'), "Upgrade rivlib"),
        (lambda text: text.replace("1.5", "2.5"), "damaged or edited"),
    ],
)
def test_a_bad_file_is_refused(path, spoil, cause):
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        rivlib.load(path)


def test_reformatting_does_no_harm(path):
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), encoding="utf-8-sig")
    assert rivlib.load(path).contents_ == 1.5


def test_only_marked_classes_are_built(path, monkeypatch):
    monkeypatch.delitem(_storage._CLASSES, "test.Box")
    with pytest.raises(ValueError, match="does not know"):
        rivlib.load(path)


def test_only_fitted_models_are_saved(path):
    with pytest.raises(ValueError, match="not fitted"):
        rivlib.save(rivlib.forecast.AutoForecaster(), path)
    with pytest.raises(ValueError, match="then the path"):
        rivlib.save(path, Box(1))
