"""Run many members of a model: group them into blocks and share the blocks among workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike, NDArray

from rivlib import _checks
from rivlib._checks import Floats
from rivlib._progress import progress
from rivlib.hydraulics import _setup
from rivlib.hydraulics._boundaries import NormalDepth
from rivlib.hydraulics._channel import bracket
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.layout import GRAVITY, LANES, Block, Schedule
from rivlib.hydraulics._roughness import Roughness, resolve

if TYPE_CHECKING:
    from rivlib.hydraulics._model import Model

SCHEMES = {"muscl": at.MUSCL, "upwind": at.UPWIND, "diffusive": at.DIFFUSIVE}
_UPDATES_PER_CALL = 50_000_000  # the kernel returns this often, for the bar and for Ctrl-C
_LONG_CHANNEL = 256  # from this many cells, eight members at once no longer fit the cache


class Outcome(NamedTuple):
    """What some runs gave. The first axis of each array is the run."""

    depth: Floats  # (run, time, watched cell)
    discharge: Floats
    ledger: Floats  # final volume, inflow, outflow, noise
    peak: Floats  # highest stage in each cell
    failure: Floats  # the cell (counted from 1; 0 for a sound run) and the time
    steps: Floats


@dataclass(frozen=True, eq=False)
class Job:
    """All that the runs of one batch have in common. It travels whole to remote workers."""

    scheme: int
    courant: float
    block: Block  # for a single run, at t = 0
    plan: Schedule
    watched: NDArray[np.intp]
    seed: int

    def run(
        self,
        manning: Floats,
        sigma: Floats,
        member: NDArray[np.intp],
        report: Callable[[float], None] | None = None,
    ) -> Outcome:
        """Run one block. `manning` is (run, period, cell), and `sigma` (run, 2) for A and Q."""
        from rivlib.hydraulics._kernel.march import marcher  # numba takes a while to import

        count, n = len(member), self.block.cells
        m = 1 if count == 1 else LANES
        filled = np.minimum(np.arange(m), count - 1)  # spare lanes repeat the last run
        w = _setup.widen(self.block.w, m)
        drag = np.ascontiguousarray(GRAVITY * np.moveaxis(manning[filled], 0, -1) ** 2)
        streams = [noise_stream(self.seed, int(j)) for j in member]
        output = np.empty((2, count, self.plan.record.max() + 1, len(self.watched)))
        arguments = (
            self.block._replace(w=w, members=m),
            self.plan,
            self.courant,
            drag.reshape(-1, n * m),
            np.ascontiguousarray(sigma),
            tuple(streams + streams[-1:] * (LANES - count)),
            self.watched,
            output,
        )
        event, steps, budget = -1, 0, max(_UPDATES_PER_CALL // (n * m), 1)
        while event < len(self.plan.time) - 1:
            event, taken = marcher(self.scheme)(*arguments, event, budget)
            steps += taken
            if report is not None and event < len(self.plan.time) - 1:
                report((self.plan.time[event] + w[at.CLOCK, 0]) / self.plan.time[-1])

        state = w[:, : (n + 2) * m].reshape(at.ROWS, n + 2, m)[..., :count]
        passed = state[at.PASSED] + state[at.PASSED_ROUNDING]
        stored = np.ascontiguousarray((state[at.AREA, 1:-1] / state[at.INV_DX, 1:-1]).T).sum(axis=1)
        return Outcome(
            output[0],
            output[1],
            np.c_[stored, passed[0], passed[-1], state[at.NOISE, 0]],
            state[at.PEAK, 1:-1].T.copy(),
            np.c_[state[at.FAILED_CELL, 0], state[at.FAILED_TIME, 0]],
            np.full(count, steps),
        )


def noise_stream(seed: int, member: int) -> np.random.Generator:
    """A member's random numbers, which depend on nothing but the seed and its own number."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(member,)))


class Batch:
    """A checked set of runs of one model, each with its own roughness, noise level and number."""

    def __init__(
        self,
        model: Model,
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
        distinct = {id(roughness): roughness for roughness in manning}
        resolved = {key: resolve(roughness, channel.x) for key, roughness in distinct.items()}
        self.manning = [resolved[id(roughness)][1] for roughness in manning]
        if isinstance(model.downstream, NormalDepth) and not all(
            values[:, -1].all() for _, values in resolved.values()
        ):
            raise ValueError("manning must be positive at a NormalDepth outlet, but it is 0 there.")
        noise = _checks.finite("sigma", sigma)
        _checks.require("sigma", noise, (noise >= 0) & (noise < 1), "be at least 0 and below 1")
        both = _checks.choice("perturb", perturb, ("both", "discharge")) == "both"
        self.sigma = np.broadcast_to(noise, len(manning))[:, None] * [float(both), 1.0]
        self.member = np.broadcast_to(member, len(manning))
        if interval is not None or noise.any():
            interval = _checks.number("interval", interval, above=0)

        sheet, table = model._arrays
        surveyed, fed = channel._width is None, bool(model.lateral)
        self.job = Job(
            SCHEMES[model.scheme],
            model.courant,
            Block(sheet, table, len(channel), 1, surveyed, channel._sides, model.dry_depth, fed),
            _setup.schedule(model, self.times, next(iter(resolved.values()))[0], interval),
            np.arange(len(channel)) if watched is None else watched,
            _checks.integer("seed", seed, at_least=0),
        )

    def _blocks(self) -> list[slice]:
        count = len(self.manning)
        together = 0 if self.job.block.cells >= _LONG_CHANNEL else count
        if (
            together % LANES <= LANES // 2
        ):  # a few runs are quicker alone than in a block with spare lanes
            together -= together % LANES
        blocks = [slice(i, min(i + LANES, together)) for i in range(0, together, LANES)]
        return blocks + [slice(i, i + 1) for i in range(together, count)]

    def _arguments(self, runs: slice) -> tuple[Floats, Floats, NDArray[np.intp]]:
        return np.array(self.manning[runs]), self.sigma[runs], self.member[runs]

    def outcomes(self, workers: int | None = None) -> Iterator[tuple[slice, Outcome]]:
        """Run everything; yield each block's place in the batch and its outcome, in order."""
        jobs = -1 if workers is None else _checks.integer("workers", workers)
        blocks = self._blocks()
        with progress(len(blocks), "Saint-Venant") as bar:
            if len(blocks) == 1:
                arguments = self._arguments(blocks[0])
                yield blocks[0], self.job.run(*arguments, lambda done: bar.update(done - bar.n))
                return
            pool = Parallel(jobs, prefer="threads", return_as="generator", pre_dispatch="8*n_jobs")
            # Dask's backend scatters a large argument to one worker, and cannot replace it if that
            # worker dies. Inside a partial it is part of the task, which the scheduler keeps.
            tasks = (partial(self.job.run, *self._arguments(runs)) for runs in blocks)
            results = pool(delayed(task)() for task in tasks)
            for runs, outcome in zip(blocks, results, strict=True):
                bar.update()
                yield runs, outcome


def sample(
    model: Model,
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

    Only the cells beside the points are recorded. Every run's roughness has the same breaks.
    """
    channel, names = model.channel, np.asarray(quantity)
    places = _checks.within("x", x, channel.edges[0], channel.edges[-1], "the channel")
    times, row = np.unique(_checks.finite("t", t), return_inverse=True)
    left, right, weight = bracket(channel.x, places)
    watched, column = np.unique(np.r_[left, right], return_inverse=True)
    left, right = column.reshape(2, -1)
    bed = np.where(names == "stage", np.interp(places, channel.x, channel.bed), 0.0)

    batch = Batch(model, times, manning, sigma, member, interval, seed, perturb, watched)
    values = np.empty((len(manning), len(places)))
    for runs, outcome in batch.outcomes(workers):
        depth, discharge = (
            (1 - weight) * field[:, row, left] + weight * field[:, row, right]
            for field in (outcome.depth, outcome.discharge)
        )
        found = np.where(names == "discharge", discharge, depth + bed)
        values[runs] = np.where(outcome.failure[:, :1] > 0, np.nan, found)
    return values
