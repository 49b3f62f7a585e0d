"""Advance an ensemble from given states, a short way at a time, as a filter needs to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rivlib._checks import Floats
from rivlib.hydraulics import _sections, _sheet
from rivlib.hydraulics._batch import Job
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._problem import Problem
from rivlib.hydraulics._results import VolumeLedger
from rivlib.hydraulics._roughness import Roughness, resolve
from rivlib.hydraulics._schedule import Forcing

_AT_ONCE = 8 * at.LANES  # runs. On a short leg, laying out a block takes as long as running it


class Leg(NamedTuple):
    """What a call of `Stepper.advance` gave. A member that failed is NaN throughout."""

    depth: Floats  # (member, time, point)
    discharge: Floats
    volume: VolumeLedger
    failed: NDArray[np.bool_]


class Stepper:
    """A model made ready for many short runs. It keeps work space, but no state, between them.

    Attributes
    ----------
    x, bed : numpy.ndarray
        The points that hold the state: the cell centres, and for "implicit" the two ends too.
    length : numpy.ndarray
        The length of channel (m) whose water each point holds.
    depth, discharge : numpy.ndarray
        The model's own state at t = 0, on those points.
    """

    def __init__(self, model: Problem, manning: Roughness) -> None:
        channel, n = model.channel, len(model.channel)
        self._model, self._forcing = model, Forcing(model)
        self._roughness = resolve(manning, channel.x)
        self._implicit = model.scheme == "implicit"
        self._points = slice(0, n + 2) if self._implicit else slice(1, n + 1)
        self._block = _sheet.block(model, [self._roughness])
        self._sheets: dict[int, Floats] = {}  # by the number of runs
        self._cells = np.clip(np.arange(-1, n + 1), 0, n - 1)[self._points]
        self._stack = _sections.Stack([channel._tables[i] for i in self._cells if channel._tables])
        w = self._block.w[:, self._points]
        self.x, self.bed, _ = np.array(channel._with_ends(model.depth))[:, self._points]
        self.length = 1 / w[at.INV_DX]
        self.depth = (w[at.DEPTH] if self._implicit else model.depth).copy()
        self.discharge = w[at.FLOW].copy()

    def area(self, depth: Floats) -> Floats:
        """Wetted area (m²) at `depth` (m), whose last axis runs over the points."""
        widths = self._model.channel._width
        return self._stack.area(depth) if widths is None else depth * widths[self._cells]

    def advance(
        self,
        depth: Floats,
        discharge: Floats,
        start: float,
        times: ArrayLike,
        *,
        factor: ArrayLike = 1.0,
        inflow: ArrayLike = 0.0,
        lateral: ArrayLike = 0.0,
        level: ArrayLike = 0.0,
    ) -> Leg:
        """Run each member from its state at `start`. Nothing is checked, and nothing warns.

        Stopping at one of `times` and going on from the state there gives the same result.

        Parameters
        ----------
        depth, discharge : numpy.ndarray
            The state, as (member, point).
        start : float
        times : array_like
            Increasing output times (s), after `start`.
        factor : array_like
            Multiplies Manning's n: (member,) or (member, point).
        inflow, level : array_like
            For each member, what is added to an upstream Discharge (m³/s) and to a downstream
            Stage or Depth (m).
        lateral : array_like
            More lateral inflow (m³/s), as (member, point). The two ends take none.
        """
        outputs = np.atleast_1d(np.asarray(times, dtype=float))
        factors = np.asarray(factor, dtype=float)
        changes = np.zeros((3, len(depth), self._block.cells + 2))
        changes[0] = 1.0
        changes[0, :, self._points] = factors[:, None] if factors.ndim == 1 else factors
        changes[1, :, self._points] = lateral
        changes[1, :, 0], changes[1, :, -1], changes[2, :, -1] = inflow, 0.0, level
        if self._implicit:
            return self._leg(depth, discharge, start, outputs, changes)
        # An explicit run remembers the pace of its last step, so it starts afresh at each output.
        legs = []
        for begin, end in zip([start, *outputs], outputs, strict=False):
            legs.append(self._leg(depth, discharge, begin, np.array([end]), changes))
            depth, discharge = legs[-1].depth[:, 0], legs[-1].discharge[:, 0]
        entries = np.array([list(vars(leg.volume).values()) for leg in legs])
        volume = VolumeLedger(entries[0, 0], entries[-1, 1], *entries[:, 2:].sum(axis=0))
        fields = (np.concatenate([leg[i] for leg in legs], axis=1) for i in (0, 1))
        return Leg(next(fields), next(fields), volume, legs[-1].failed)

    def _leg(
        self, depth: Floats, discharge: Floats, start: float, times: Floats, changes: Floats
    ) -> Leg:
        count, cells, points = len(depth), self._block.cells, self._points
        plan = self._forcing.schedule(times, self._roughness.breaks, start=start)
        block = self._block._replace(fed=self._block.fed or bool(changes[1, :, 1:].any()))
        job = Job.of(self._model, block, plan, np.arange(-1, cells + 1)[points], resumable=True)
        lost = np.asarray(~(np.isfinite(depth) & np.isfinite(discharge)).all(axis=1))
        least = 1e-6 * block.dry if self._implicit else 0.0
        area = self.area(np.maximum(np.where(lost[:, None], self.depth, depth), least))
        discharge = np.where(lost[:, None], 0.0, discharge)
        if not self._implicit:
            changes = changes.copy()
            changes[1, :, 1:-1] /= self.length
        fields, ledger = np.empty((2, count, len(times), len(self.x))), np.empty((count, 6))
        for first in range(0, count, _AT_ONCE):
            runs = slice(first, min(first + _AT_ONCE, count))
            sheets, manning = self._lay_out(area[runs], discharge[runs], changes[:, runs])
            outcome = job.march(sheets, manning, runs.stop - first)
            fields[0, runs], fields[1, runs] = outcome.depth, outcome.discharge
            ledger[runs] = outcome.ledger
            lost[runs] |= outcome.failure[:, 0] > 0
        fields[:, lost], ledger[lost] = np.nan, np.nan
        return Leg(fields[0], fields[1], VolumeLedger(*ledger.T), lost)

    def _lay_out(self, area: Floats, discharge: Floats, changes: Floats) -> tuple[Floats, Floats]:
        """Put some runs on a stack of sheets with clean accounts. Give it, and their roughness."""
        lanes, fresh = _sheet.lanes_for(len(area)), self._block.w
        (blocks, m), cells = lanes.shape, self._block.cells
        if len(area) not in self._sheets:
            self._sheets[len(area)] = _sheet.widen(fresh, m, blocks)
        sheets = self._sheets[len(area)]
        for rows in (slice(at.PEAK, at.SHARE), at.PACE):
            sheets[:, rows, : (cells + 2) * m] = fresh[rows, : cells + 2].repeat(m, axis=-1)
        state = _sheet.by_member(sheets, cells, m)
        factor, state[at.EXTRA_FLOW], state[at.EXTRA_LEVEL] = changes.swapaxes(1, 2)[..., lanes]
        state[at.AREA, self._points] = area.T[:, lanes]
        state[at.FLOW, self._points] = discharge.T[:, lanes]
        return sheets, _sheet.set_roughness(sheets, [self._roughness], m, factor)
