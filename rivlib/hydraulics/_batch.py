"""Run many members of a model: group them into blocks and share the blocks among workers."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike, NDArray

from rivlib import _checks
from rivlib._checks import Floats
from rivlib._progress import progress
from rivlib._threads import share
from rivlib.hydraulics import _sheet
from rivlib.hydraulics._cells import bracket
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.layout import LANES, Block, Schedule, Streams
from rivlib.hydraulics._problem import SCHEMES, Problem
from rivlib.hydraulics._roughness import Resolved, Roughness, resolve
from rivlib.hydraulics._schedule import Forcing

_UPDATES_PER_CALL = 5_000_000  # the kernel returns this often, for the bar and for Ctrl-C
_LONG_CHANNEL = 256  # from this many cells, eight explicit runs at once no longer fit the cache
_NO_NOISE = Streams([np.random.default_rng(0)] * LANES)  # never drawn from


class Outcome(NamedTuple):
    """What some runs gave. The first axis of each array is the run."""

    depth: Floats  # (run, time, watched cell)
    discharge: Floats
    ledger: Floats  # the entries of a VolumeLedger
    peak: Floats  # (run, 3, cell): the rows from PEAK on
    short: Floats  # volume not drawn: at the upstream end, in each cell, at the downstream end
    failure: Floats  # the cell (counted from 1; 0 for a sound run) and the time
    steps: Floats


@dataclass(frozen=True, eq=False)
class Job:
    """All that the runs of one batch have in common. It travels whole to remote workers."""

    scheme: int
    pace: float  # the Courant number, or the implicit scheme's given step
    block: Block  # for a single run, at t = 0
    plan: Schedule
    watched: NDArray[np.intp]
    reported: int  # the row that is recorded as the discharge
    seed: int
    wanted: SimpleNamespace = field(default_factory=lambda: SimpleNamespace(still=True))

    @classmethod
    def of(
        cls,
        model: Problem,
        block: Block,
        plan: Schedule,
        watched: NDArray[np.intp],
        seed: int = 0,
        *,
        resumable: bool = False,
    ) -> Job:
        """A `resumable` job records each cell's own discharge, from which a run can go on."""
        pace = (model.step or 0.0) if model.scheme == "implicit" else model.courant
        reported = at.THROUGH if model.scheme == "muscl" and not resumable else at.FLOW
        return cls(SCHEMES[model.scheme].number, pace, block, plan, watched, reported, seed)

    @cached_property
    def _given(self) -> Floats:
        """The volumes that the plan asks for: through each end, and from the side."""
        flows = np.vstack([self.plan.flow, self.plan.lateral.sum(axis=0)])
        return np.asarray(np.trapezoid(flows, self.plan.time))

    def run(
        self,
        roughness: Sequence[Resolved],
        sigma: Floats,
        member: NDArray[np.intp],
        report: Callable[[float], None] | None = None,
    ) -> Outcome:
        """Run one block from the model's own state. `sigma` is (run, 2), for A and Q."""
        (lanes,) = _sheet.lanes_for(len(member))
        sheets = _sheet.widen(self.block.w, len(lanes))
        manning = _sheet.set_roughness(sheets, [roughness[j] for j in lanes], len(lanes))
        streams = [noise_stream(self.seed, int(j)) for j in member]
        noise = np.ascontiguousarray(sigma), Streams(streams + streams[-1:] * (LANES - len(member)))
        return self.march(sheets, manning, len(member), noise, report)

    def march(
        self,
        sheets: Floats,
        manning: Floats,
        count: int,
        noise: tuple[Floats, Streams] = (np.empty((0, 2)), _NO_NOISE),
        report: Callable[[float], None] | None = None,
    ) -> Outcome:
        """Carry `count` runs on a stack of sheets through the plan. Noise needs a single sheet."""
        from rivlib.hydraulics._kernel.march import marcher  # numba takes a while to import

        n, m, time = self.block.cells, 1 if count == 1 else LANES, self.plan.time
        state = _sheet.by_member(sheets, n, m)
        points = slice(None) if self.scheme == at.IMPLICIT else slice(1, -1)

        def read(row: int, where: slice | int) -> Floats:
            """Values as (run, point), in C order so that sums are alike for any number of runs."""
            return np.array(state[row, where].reshape(-1, len(sheets) * m).T[:count], order="C")

        per_length = state[at.INV_DX, :, 0, 0]
        initial = (read(at.AREA, points) / per_length[points]).sum(axis=1)
        shape = (min(count, m), self.plan.record.max() + 1, len(self.watched))
        output, budget = np.empty((len(sheets), 2, *shape)), max(_UPDATES_PER_CALL // (n * m), 1)
        steps, loop = np.zeros((len(sheets), m)), marcher(self.scheme)

        def carry(k: int) -> None:
            block, event = self.block._replace(w=sheets[k], members=m), -1
            given = (block, self.plan, self.pace, manning[k], *noise, self.watched, self.reported)
            while event < len(time) - 1 and self.wanted.still:
                event, taken = loop(*given, output[k], event, budget)
                steps[k] += taken
                if report is not None and event < len(time) - 1:
                    report((time[event] + sheets[k, at.CLOCK, 0]) / time[-1])

        share(carry, len(sheets))
        ends, inside = slice(None, None, n + 1), slice(1, -1)
        passed = read(at.PASSED, ends) + read(at.PASSED_ROUNDING, ends)
        short, extra = read(at.SHORT, slice(None)), read(at.EXTRA_FLOW, inside)
        if self.scheme != at.IMPLICIT:
            short[:, ends] = np.abs(passed - self._given[:2])
            extra = extra / per_length[inside]
        lateral = self._given[2] + (short[:, inside] + extra * (time[-1] - time[0])).sum(axis=1)
        final = (read(at.AREA, points) / per_length[points]).sum(axis=1)
        depth, discharge = (output[:, k].reshape(-1, *shape[1:])[:count] for k in range(2))
        return Outcome(
            depth,
            discharge,
            np.column_stack([initial, final, passed, lateral, read(at.NOISE, 0)]),
            np.stack([read(row, inside) for row in range(at.PEAK, at.SHORT)], axis=1),
            short,
            np.hstack([read(at.FAILED_CELL, 0), read(at.FAILED_TIME, 0)]),
            read(at.STEPS, 0)[:, 0] if self.scheme == at.IMPLICIT else steps.ravel()[:count],
        )


def noise_stream(seed: int, member: int) -> np.random.Generator:
    """A member's random numbers, which depend on nothing but the seed and its own number."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(member,)))


def blocks_of(count: int, block: Block, implicit: bool) -> list[slice]:
    """Group runs into blocks. The last few are quicker alone than beside spare lanes."""
    together = count if implicit or block.cells < _LONG_CHANNEL else 0
    if together % LANES <= (2 if implicit else LANES // 2):
        together -= together % LANES
    blocks = [slice(i, min(i + LANES, together)) for i in range(0, together, LANES)]
    return blocks + [slice(i, i + 1) for i in range(together, count)]


def require_memory(runs: int, times: int, cells: int) -> None:
    """Refuse results that will not fit, beside the copy that one block of runs fills."""
    _checks.fits_in_memory(
        f"{'A run' if runs == 1 else f'An ensemble of {runs:,} runs'} with {times:,} output "
        f"times and {cells:,} cells",
        8.0 * (runs + min(runs, LANES)) * (2 * times + 5) * cells + 200.0 * runs,
        f"Ask for fewer output times{', or fewer members' * (runs > 1)}.",
    )


class Batch:
    """A checked set of runs of one model, each with its own roughness, noise level and number.

    The roughnesses must share their times of change and their flows.
    """

    def __init__(
        self,
        model: Problem,
        times: ArrayLike,
        manning: Sequence[Roughness],
        sigma: ArrayLike = 0.0,
        member: ArrayLike = 0,
        interval: float | None = None,
        seed: int = 0,
        perturb: str = "both",
        watched: NDArray[np.intp] | None = None,
    ) -> None:
        channel = model.channel
        self.times = _checks.increasing("times", times)
        _checks.require("times", self.times, self.times >= 0, "not be negative (runs start at 0)")
        watched = np.arange(len(channel)) if watched is None else watched
        require_memory(min(len(manning), LANES), len(self.times), len(watched))
        distinct = {id(roughness): roughness for roughness in manning}
        resolved = {key: resolve(roughness, channel.x) for key, roughness in distinct.items()}
        self.manning = [resolved[id(roughness)] for roughness in manning]
        if len({(r.breaks.tobytes(), r.flows.tobytes()) for r in resolved.values()}) > 1:
            raise ValueError("manning must have the same periods and flows in every run.")
        block = _sheet.block(model, list(resolved.values()))
        noise = _checks.finite("sigma", sigma)
        _checks.require("sigma", noise, (noise >= 0) & (noise < 1), "be at least 0 and below 1")
        both = _checks.choice("perturb", perturb, ("both", "discharge")) == "both"
        self.sigma = np.broadcast_to(noise, len(manning))[:, None] * [float(both), 1.0]
        self.member = np.broadcast_to(member, len(manning))
        if interval is not None or noise.any():
            interval = _checks.number("interval", interval, above=0)
        plan = Forcing(model).schedule(self.times, self.manning[0].breaks, interval)
        self.job = Job.of(model, block, plan, watched, _checks.integer("seed", seed, at_least=0))

    def _arguments(self, runs: slice) -> tuple[list[Resolved], Floats, NDArray[np.intp]]:
        return self.manning[runs], self.sigma[runs], self.member[runs]

    def outcomes(self, workers: int | None = None) -> Generator[tuple[slice, Outcome]]:
        """Run everything; yield each block's place in the batch and its outcome, in order.

        Closing the generator, as an error or Ctrl-C does, stops the threads that are at work.
        """
        jobs = -1 if workers is None else _checks.integer("workers", workers)
        job = replace(self.job, wanted=SimpleNamespace(still=True))
        blocks = blocks_of(len(self.manning), job.block, job.scheme == at.IMPLICIT)
        with progress(len(blocks), "Saint-Venant") as bar:
            if len(blocks) == 1:
                arguments = self._arguments(blocks[0])
                yield blocks[0], job.run(*arguments, lambda done: bar.update(done - bar.n))
                return
            pool = Parallel(jobs, prefer="threads", return_as="generator", pre_dispatch="8*n_jobs")
            # Dask's backend scatters a large argument to one worker, and cannot replace it if that
            # worker dies. Inside a partial it is part of the task, which the scheduler keeps.
            tasks = (partial(job.run, *self._arguments(runs)) for runs in blocks)
            try:
                results = pool(delayed(task)() for task in tasks)
                for runs, outcome in zip(blocks, results, strict=True):
                    bar.update()
                    yield runs, outcome
            finally:
                job.wanted.still = False


def sample(
    model: Problem,
    x: ArrayLike,
    t: ArrayLike,
    quantity: ArrayLike,
    *,
    manning: Sequence[Roughness],
    sigma: ArrayLike,
    member: ArrayLike,
    interval: float | None,
    seed: int,
    perturb: str = "both",
    workers: int | None = None,
) -> Floats:
    """Simulated values at scattered points, as (run, point). An unstable run's row is NaN.

    Only the cells beside the points are recorded.
    """
    channel, names = model.channel, np.asarray(quantity)
    places = _checks.within("x", x, channel.edges[0], channel.edges[-1], "the channel")
    times, row = np.unique(_checks.finite("t", t), return_inverse=True)
    left, right, weight = bracket(channel.x, places)
    watched, column = np.unique(np.r_[left, right], return_inverse=True)
    left, right = column.reshape(2, -1)
    bed = np.where(names == "stage", np.interp(places, channel.x, channel.bed), 0.0)

    _checks.fits_in_memory(
        f"Sampling {len(manning):,} runs at {len(places):,} points",
        8.0 * len(manning) * len(places),
        "Ask for fewer of either.",
    )
    batch = Batch(model, times, manning, sigma, member, interval, seed, perturb, watched)
    values = np.empty((len(manning), len(places)))
    with closing(batch.outcomes(workers)) as outcomes:
        for runs, outcome in outcomes:
            depth, discharge = (
                (1 - weight) * field[:, row, left] + weight * field[:, row, right]
                for field in (outcome.depth, outcome.discharge)
            )
            found = np.where(names == "discharge", discharge, depth + bed)
            values[runs] = np.where(outcome.failure[:, :1] > 0, np.nan, found)
    return values
