"""The models that the automatic forecaster blends, and their forecasts of unseen blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rivlib import _ridge, _validation
from rivlib._checks import Floats
from rivlib._storage import saveable_part
from rivlib._warnings import doubts
from rivlib.forecast._correlation import choose_regimes
from rivlib.forecast._covariates import Lag, MovingAverage
from rivlib.forecast._features import Columns
from rivlib.forecast._regression import ARMARegression
from rivlib.forecast._switching import SwitchingRegression
from rivlib.forecast._telemetry import Flags, Ints
from rivlib.forecast._trees import Trees

NAMES = ("least squares", "robust regression", "trees", "switching ARMA")
_FOLDS = 5
_SEASON = 90.0  # days
_SLACK = 2.0  # usual errors
_PENALTIES = np.array([1e-6, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 1.0])
_ERROR_ORDER = (4, 0)  # with no moving average, a forecast needs only the latest errors


class Sample(NamedTuple):
    """The training rows."""

    columns: Columns
    values: Floats  # the screened records
    origins: Ints
    rows: Floats  # plain columns, with the gaps filled
    missing: Flags  # where the gaps were
    changes: Floats  # (row, lead)
    anchors: Ints  # the leads, from 0, at which choices are made
    importance: Floats  # of each row, when choosing
    days: float  # that the target's readings amount to

    @property
    def brief(self) -> float:
        """Falls from 1 to 0 as the record outgrows a season."""
        return 1 / (1 + (self.days / _SEASON) ** 2)

    def folds(self) -> list[tuple[Ints, Flags]]:
        """Each block, and the rows that its fold leaves out: all whose leads overlap its own."""
        blocks = _validation.blocks(self.origins, _FOLDS)
        return [(x, _validation.near(self.origins, x, self.changes.shape[1])) for x in blocks]

    def error(self, forecast: Floats | float, power: int = 1) -> Floats:
        """The weighted norm of the errors at each anchor."""
        miss = np.abs(forecast - self.changes[:, self.anchors])
        return np.asarray(self.importance @ miss**power) ** (1 / power)


def between(anchors: Ints, values: Floats) -> Floats:
    """Values at the anchor leads, on the last axis, joined by lines through all the leads."""
    leads = np.arange(anchors[-1] + 1)
    return values @ np.array([np.interp(leads, anchors, unit) for unit in np.eye(len(anchors))])


def favour(errors: Floats, tolerance: float) -> Floats:
    """Shares for candidates (first axis). Those within about `tolerance` of the best split them."""
    odds = np.exp(-(errors / np.maximum(errors.min(axis=0), 1e-300) - 1).clip(0, 50) / tolerance)
    return np.asarray(odds / odds.sum(axis=0))


def ridge(
    sample: Sample, x: Floats, weight: Floats, cost: Floats, power: int = 1
) -> tuple[Floats, Floats]:
    """Coefficients for every lead, and the forecasts of unseen blocks.

    Each column's penalty is its `cost` times a factor that the folds choose, by this `power` of
    their errors.
    """
    root = np.sqrt(weight)[:, None]
    a, b = x * root, sample.changes * root
    size = np.sqrt(np.einsum("ij,ij->j", a, a) * cost)
    size[size < 1e-9 * np.sqrt(weight.sum())] = np.inf
    a /= size
    gram, cross, folds = a.T @ a, a.T @ b, sample.folds()
    coefs = [
        _ridge.solve(gram - (part := a[out]).T @ part, cross - part.T @ b[out], _PENALTIES)
        / size[:, None]
        for _, out in folds
    ]
    pairs = [(x[block], coef) for (block, _), coef in zip(folds, coefs, strict=True)]
    trials = np.concatenate([part @ coef[..., sample.anchors] for part, coef in pairs], axis=1)
    share = between(sample.anchors, favour(sample.error(trials, power), 0.01))[:, None]
    unseen = np.vstack([part @ (coef * share).sum(axis=0) for part, coef in pairs])
    return (_ridge.solve(gram, cross, _PENALTIES) * share).sum(axis=0) / size[:, None], unseen


@saveable_part("forecast.Members")
@dataclass(frozen=True)
class Members:
    """Forecasts of the change from the origin, by each of `NAMES`."""

    anchors: Ints
    plain: Floats  # least squares on the plain columns
    robust: Floats  # nearly least absolute error, on the extended ones
    restless: Floats  # turns signs of unrest into the size of error to expect, about 1 on average
    error: Floats  # the mean error at each anchor; the trees work in units of the two
    trees: Trees
    switching: SwitchingRegression | None
    gauge: int  # the record that it reads

    @classmethod
    def fit(cls, sample: Sample, seed: int) -> tuple[Members, list[Floats], Floats]:
        """The members, their forecasts of unseen blocks, and those from the target's past alone."""
        columns, anchors, changes = sample.columns, sample.anchors, sample.changes
        x, unrest = columns.extended(sample.rows), columns.unrest(sample.rows)
        # Old changes, the calendar and whatever varies with the level must earn their place.
        cost = np.where(columns.record < 0, 100, 1 + 40 * columns.lag.clip(0) / columns.history)
        moving, width = columns.lag >= 0, 1 + len(cost)
        cost = np.r_[0.01, cost, np.tile(30 * cost[moving], 3)]
        own = np.r_[0, columns.record, np.tile(columns.record[moving], 3)] <= 0
        plain, by_plain = ridge(sample, x[:, :width], np.ones(len(x)), cost[:width], power=2)
        miss = np.abs(changes - by_plain)[:, anchors]
        error = np.maximum(miss.mean(axis=0), 1e-12)
        miss = (miss / error).mean(axis=1)
        restless = _validation.spread(unrest, miss)
        usual = unrest @ restless
        plain, by_plain = _for_floods(sample, x[:, :width], cost[:width], usual, (plain, by_plain))
        weight = 1 / np.maximum(miss, usual / 2)
        robust, by_robust = ridge(sample, x, weight, cost)
        alone = by_robust if own.all() else ridge(sample, x[:, own], weight, cost[own])[1]

        inputs, unit = columns.for_trees(sample.rows), usual[:, None] * error
        scaled = changes[:, anchors] / unit
        by_trees = unit * np.vstack(
            [
                Trees.grow(inputs[~out], scaled[~out], seed).predict(inputs[block])
                for block, out in sample.folds()
            ]
        )
        unseen = _reconciled(by_plain, by_robust, by_trees, anchors, unit)
        switching, gauge, by_switching = _switching(sample, unseen[1])
        trees = Trees.grow(inputs, scaled, seed)
        members = cls(anchors, plain, robust, restless, error, trees, switching, gauge)
        return members, unseen + by_switching, alone

    def predict(
        self, columns: Columns, rows: Floats, missing: Flags, values: Floats, origins: Ints
    ) -> list[Floats]:
        x, usual = columns.extended(rows), columns.unrest(rows) @ self.restless
        plain, robust = x[:, : len(self.plain)] @ self.plain, x @ self.robust
        unit = usual[:, None] * self.error
        trees = self.trees.predict(columns.for_trees(rows)) * unit
        found = _reconciled(plain, robust, trees, self.anchors, unit)
        if self.switching is not None:
            ready = _ready(columns, missing, self.gauge)
            found.append(
                _switched(self.switching, values[:, [self.gauge, 0]], origins, ready, found[1])
            )
        return found


def _for_floods(
    sample: Sample, x: Floats, cost: Floats, usual: Floats, even: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Least squares is the member for floods, so rare ones must not drown in a gauge's noise.

    Weigh them more, if that clearly forecasts them better than the `even` fit does.
    """
    weight = (usual / np.percentile(usual, 97)).clip(1, 10)
    weighted = ridge(sample, x, weight, cost, power=2)
    ours, theirs = ((weight - 1) @ np.abs(each[1] - sample.changes) for each in (weighted, even))
    share = np.interp((ours + 1e-300) / (theirs + 1e-300), [0.8, 0.9], [1, 0])
    coef, unseen = (a + share * (b - a) for a, b in zip(even, weighted, strict=True))
    return coef, unseen


def _reconciled(
    plain: Floats, robust: Floats, trees: Floats, anchors: Ints, unit: Floats
) -> list[Floats]:
    """Carry the trees from the anchors to every lead, and keep the robust member near the others.

    Its many coefficients can combine absurdly in a flood unlike any in training.
    """
    trees = robust + between(anchors, trees - robust[:, anchors])
    slack = _SLACK * between(anchors, unit)
    low, high = np.minimum(plain, trees) - slack, np.maximum(plain, trees) + slack
    return [plain, robust.clip(low, high), trees]


def _ready(columns: Columns, missing: Flags, gauge: int) -> Flags:
    return np.asarray(~missing[:, np.isin(columns.record, [0, gauge])].any(axis=1))


def _switched(model: Any, pair: Floats, origins: Ints, ready: Flags, otherwise: Floats) -> Floats:
    """A switching regression's forecast changes, from the origins that have a whole past."""
    changes, origins = otherwise.copy(), origins[ready]
    if len(origins):
        gauges = pd.DataFrame({"upstream": pair[:, 0]})
        level = model._expect(gauges, pair[:, 1], origins, changes.shape[1], {})[0]
        changes[ready] = level - pair[origins, 1:]
    return changes


def _switching(sample: Sample, rival: Floats) -> tuple[Any, int, list[Floats]]:
    """Enter the model of Cebrián et al., on the most telling gauge, if it nears its `rival`."""
    columns, horizon = sample.columns, sample.changes.shape[1]
    theirs = (columns.record > 0) & (columns.record < columns.gauges) & (columns.lag >= 0)
    if not theirs.any() or columns.history < 30:  # it reads a gauge's last 24 changes
        return None, 0, []
    x = sample.rows[:, theirs]
    likeness = sample.changes[:, horizon // 3] @ x / np.maximum(np.linalg.norm(x, axis=0), 1e-300)
    gauge = int(columns.record[theirs][likeness.argmax()])
    pair, ready = sample.values[:, [gauge, 0]], _ready(columns, sample.missing, gauge)
    clock = pd.date_range("2000", periods=len(pair), freq="s")  # only the order matters
    up, down = (pd.Series(each, clock) for each in pair.T)
    reach, unseen = min(columns.history // 2, 72), rival.copy()

    try:
        with doubts(silent=True):
            choice = choose_regimes(up, down, 2, max(reach // 8, 2), reach, min_share=0.1)
            terms: list[Any] = [[MovingAverage(*window), Lag(0)] for window in choice.windows]
            regimes = [ARMARegression(each, _ERROR_ORDER) for each in terms]
            model = SwitchingRegression(
                regimes, choice.thresholds, MovingAverage(*choice.transition)
            )
            for block, out in sample.folds():
                hidden, (first, last) = down.copy(), sample.origins[out][[0, -1]]
                hidden.iloc[first : last + 1] = np.nan
                origins = sample.origins[block]
                unseen[block] = _switched(
                    model.fit(up, hidden), pair, origins, ready[block], rival[block]
                )
                misses = (np.abs(each[block] - sample.changes[block]) for each in (unseen, rival))
                if (next(misses).sum(axis=0) > 1.3 * next(misses).sum(axis=0)).mean() > 0.5:
                    return None, 0, []
            model.fit(up, down)
    except ValueError:  # too few readings for two regimes, or a gauge that never moves
        return None, 0, []
    model._training = None  # its skill is the blend's to measure
    return model, gauge, [unseen]
