"""Learn how large the automatic forecaster's errors are, from the signs of trouble at an origin."""

from __future__ import annotations

import itertools

import numpy as np

from rivlib import _validation
from rivlib._checks import Floats
from rivlib.forecast._members import Sample, between
from rivlib.forecast._telemetry import Ints


def signs_of(change: Floats, each: list[Floats]) -> Floats:
    """Signs of trouble in the forecast itself: a rise, a fall, and members that disagree."""
    return np.array([change.clip(0), (-change).clip(0), np.ptp(each[:3], axis=0)])


def learn(sample: Sample, miss: Floats, unrest: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """`Blend.spread`, and the misses over their usual sizes, as another period would show them."""
    # Errors with longer tails than a normal law's, for which this is 1.25, come from storms.
    tails = np.sqrt((miss**2).mean(axis=0)) / (np.abs(miss).mean(axis=0) + 1e-300)
    rained = len(sample.columns.lags) > sample.columns.gauges
    stormy = 1.0 if rained else np.interp(tails.mean(), [1.28, 1.38], [0, 1])
    spread = _spread(sample.anchors, miss, unrest, signs, stormy * (0.15 + 0.1 * sample.brief))
    below, above = usual_error(spread, unrest, signs)
    # A short record shows few of the ways in which a forecast can go wrong.
    steps = np.minimum(np.diff(sample.origins), 10).sum() + 1
    spells = steps / (10 + np.arange(miss.shape[1]))
    scaled = miss / np.where(miss < 0, below, above) * (1 + 10 / spells)
    # No fold holds a flood larger than the record's, and a brief record may hold none.
    return spread, scaled + (scaled - 1.5).clip(0) * stormy * (0.25 + 0.9 * sample.brief)


def _spread(anchors: Ints, miss: Floats, unrest: Floats, signs: Floats, heed: float) -> Floats:
    """Fit `Blend.spread`. A share `heed` of the usual error is divided equally among the signs.

    So a sign that meant nothing in training, such as rain on dry ground, still counts when it is
    many times its usual size.
    """
    spread = np.empty((2, unrest.shape[1] + len(signs), len(anchors)))
    for (k, lead), side in itertools.product(enumerate(anchors), (0, 1)):
        rows = np.flatnonzero((2 * side - 1) * miss[:, lead] >= 0)
        rows = rows if len(rows) >= 50 else np.arange(len(miss))
        x, size = np.c_[unrest[rows], signs[:, rows, lead].T], np.abs(miss[rows, lead])
        # A sign that hardly ever showed has no usual size.
        usual = np.where((x > 1e-9).mean(axis=0) > 0.01, x.mean(axis=0), np.inf)
        equal = size.mean() / usual / np.isfinite(usual).sum()
        spread[side, :, k] = (1 - heed) * _validation.spread(x, size) + heed * equal
    return between(anchors, spread)


def usual_error(spread: Floats, unrest: Floats, signs: Floats) -> Floats:
    count = unrest.shape[1]
    return unrest @ spread[:, :count] + np.einsum("kol,skl->sol", signs, spread[:, count:])
