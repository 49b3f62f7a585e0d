"""Blend the members by their errors on unseen blocks, and learn the errors of the blend."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from rivlib import _validation
from rivlib._checks import Floats
from rivlib._storage import saveable_part
from rivlib.forecast import _intervals
from rivlib.forecast._features import Columns
from rivlib.forecast._members import Members, Sample, between, favour
from rivlib.forecast._telemetry import Flags, Ints

LEAST_SKILL = 0.02  # a smaller gain over persistence is within the luck of the folds
PROBABILITIES = np.r_[0.0005, 0.001, 0.0025, 0.005, 0.01, np.arange(1, 40) / 40]
PROBABILITIES = np.r_[PROBABILITIES, 1 - PROBABILITIES[4::-1]]
_ALARMS = np.array([[60, 95, 99.5], [60, 95, 99.5], [85, 95, 99]])  # percentiles of each `_stir`
_PATHS = 300
_SPELLS = 8  # whose differences show how unsure the skill is


@saveable_part("forecast.Blend")
@dataclass(frozen=True)
class Blend:
    """The change at each lead, which is every array's last axis, and the errors to expect."""

    members: Members
    alarm: Floats  # each measure of `_stir` at which a river is calm, restless and in flood
    shares: Floats  # (state of the river, member, lead)
    spread: Floats  # (below or above, sign, lead): turns signs of trouble into a usual error
    quantiles: Floats  # of the error over the usual error on its side, at PROBABILITIES
    paths: Floats  # a sample of the same, with all leads together

    @classmethod
    def fit(cls, sample: Sample, seed: int) -> tuple[Blend, pd.DataFrame, bool]:
        """The blend, its skill, and whether the other records add to that."""
        members, unseen, alone = Members.fit(sample, seed)
        changes, unrest = sample.changes, sample.columns.unrest(sample.rows)
        stir = _stir(members, sample.rows, unrest, unseen[0])
        alarm = np.array([np.percentile(*each) for each in zip(stir, _ALARMS, strict=True)])
        state = _state(stir, alarm)
        shares, least = _shares(sample, unseen[:3], state)
        if len(unseen) > 3 and (four := _shares(sample, unseen, state))[1] < 0.99 * least:
            shares = four[0]
        else:
            members, unseen = replace(members, switching=None), unseen[:3]
        shares[-1] = _in_flood(sample, unseen, shares[-1], state[-1])
        shares = shares * _trust(sample, members, _mix(shares, unseen, state))

        forecast = _mix(shares, unseen, state)
        miss, signs = changes - forecast, _intervals.signs_of(forecast, unseen)
        spread, scaled = _intervals.learn(sample, miss, unrest, signs)
        paths = scaled[np.random.default_rng(seed).choice(len(scaled), _PATHS)].round(2)
        quantiles = np.quantile(scaled, PROBABILITIES, axis=0)

        with_others, without = (np.abs(changes - each).mean(axis=0) for each in (unseen[1], alone))
        helped = (
            np.minimum(with_others, np.abs(miss).mean(axis=0) * 1.05) < (1 - LEAST_SKILL) * without
        )
        blend = cls(members, alarm, shares, spread, quantiles, paths)
        return blend, _skill(sample, miss, without), bool(helped.any())

    def predict(
        self, columns: Columns, rows: Floats, missing: Flags, values: Floats, origins: Ints
    ) -> tuple[Floats, Floats]:
        """The change from each origin, and the usual size of its error below and above."""
        each = self.members.predict(columns, rows, missing, values, origins)
        unrest = columns.unrest(rows)
        state = _state(_stir(self.members, rows, unrest, each[0]), self.alarm)
        change = _mix(self.shares, each, state)
        return change, _intervals.usual_error(
            self.spread, unrest, _intervals.signs_of(change, each)
        )


def _stir(members: Members, rows: Floats, unrest: Floats, change: Floats) -> Floats:
    """How stirred the river is: the error to expect, the change to expect, and its height."""
    moving = np.abs(change[:, members.anchors] / members.error).mean(axis=1)
    return np.array([unrest @ members.restless, moving, rows[:, 0]])


def _state(stir: Floats, alarm: Floats) -> Floats:
    """How far each origin is calm, restless and in flood, as three rows that sum to one."""
    # A river that nearly always stands at one level is calm there.
    each = [np.interp(x, ends + 1e-9, [0, 1, 2]) for x, ends in zip(stir, alarm, strict=True)]
    place = np.max(each, axis=0)
    return np.asarray(1 - np.abs(place - np.arange(3)[:, None])).clip(0)


def _shares(sample: Sample, unseen: list[Floats], state: Floats) -> tuple[Floats, float]:
    """Average the mixtures that do nearly best, which leans to equal shares when in doubt.

    Also give the typical error of the best ones.
    """
    eighths = [x for x in itertools.product(range(9), repeat=len(unseen)) if sum(x) == 8]
    mixtures = np.array(eighths) / 8
    misses = np.array([(each - sample.changes)[:, sample.anchors] for each in unseen], np.float32)
    weights = sample.importance * (state + 0.02 * state.mean(axis=1, keepdims=True))
    errors = np.array([weights @ np.abs(np.tensordot(x, misses, 1)) for x in mixtures.astype("f4")])
    shares = np.einsum("xsl,xm->sml", favour(errors, 0.01), mixtures)
    least = np.exp(np.log(errors.min(axis=0).sum(axis=0) + 1e-300).mean())
    return between(sample.anchors, shares), float(least)


def _in_flood(sample: Sample, unseen: list[Floats], shares: Floats, flooded: Floats) -> Floats:
    """Make a flood's shares safe for a larger one than the folds hold.

    Trees cannot extrapolate, so most of their share goes to the regressions. Least squares is the
    safest of all, and gives way only as far as the blend has clearly beaten it.
    """
    shares = shares.copy()
    shares[:2] += 0.75 * shares[2] * (shares[:2] + 0.01) / (shares[:2] + 0.01).sum(axis=0)
    shares[2] *= 0.25
    blend = np.einsum("ml,mol->ol", shares, unseen)
    ours, theirs = (flooded @ np.abs(each - sample.changes) + 1e-300 for each in (blend, unseen[0]))
    safe = np.interp(ours / theirs, [0.8, 0.95], [0.2, 0.9])
    return np.asarray((1 - safe) * shares + safe * np.eye(len(unseen), 1))


def _trust(sample: Sample, members: Members, forecast: Floats) -> Floats:
    """The share of each lead's change to forecast. With nothing learnt, the last reading stands."""
    anchors, changes = sample.anchors, sample.changes
    gain = between(anchors, 1 - sample.error(forecast[:, anchors]) / (sample.error(0.0) + 1e-300))
    # What a few weeks teach belongs partly to their weather, unless it explains a great deal.
    proven = np.minimum(gain / LEAST_SKILL - 1, 1 - sample.brief * (1 - gain / 0.4))
    # A lone flood teaches no fold, so there a fit that explains much of the record is kept.
    total = (changes**2).sum(axis=0) + 1e-300
    lone = np.max([(changes[out] ** 2).sum(axis=0) for _, out in sample.folds()], axis=0) / total
    left = ((changes - members.plain[0] - sample.rows @ members.plain[1:]) ** 2).sum(axis=0) / total
    return np.asarray(np.maximum(proven, np.minimum(3 - 4 * left, 5 * lone - 3)).clip(0, 1))


def _mix(shares: Floats, each: list[Floats], state: Floats) -> Floats:
    return np.asarray(sum(state.T @ shares[:, k] * change for k, change in enumerate(each)))


def _skill(sample: Sample, miss: Floats, alone: Floats) -> pd.DataFrame:
    """Errors on unseen blocks, and the range of skill to expect in another period.

    The range comes from leaving out one spell at a time (the jackknife). Its variance is doubled,
    since the other period has its own luck. The spells of a brief record share their weather, so
    they differ less than periods do.
    """
    spells = _validation.blocks(sample.origins, _SPELLS)
    sums = np.array(
        [[np.abs(x[rows]).sum(axis=0) for x in (miss, sample.changes)] for rows in spells]
    )
    whole = sums.sum(axis=0) + 1e-300
    without = np.log(np.maximum(whole - sums, 1e-300))
    spread = np.sqrt(2 * (len(spells) - 1) * (without[:, 0] - without[:, 1]).var(axis=0))
    spread = np.hypot(spread, 0.12 * sample.brief)
    factor = np.exp(np.minimum(stats.t.ppf(0.975, len(spells) - 1) * spread, 5))
    ratio = np.minimum(whole[0] / whole[1], 1e6)
    table = {
        "mae": whole[0] / len(miss),
        "persistence": whole[1] / len(miss),
        "own_gauge": alone,
        "skill": 1 - ratio,
        "skill_low": 1 - ratio * factor,
        "skill_high": 1 - ratio / factor,
    }
    return pd.DataFrame(table, pd.RangeIndex(1, len(ratio) + 1, name="lead"))
