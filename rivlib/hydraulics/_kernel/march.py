"""The time loop: carry a block of runs from event to event.

Each member takes its own time steps. One that reaches the next event early waits there, taking
steps of zero length that change nothing, until the others arrive.
"""

from __future__ import annotations

import functools
import hashlib
from pathlib import Path
from typing import Any

from numba import njit

from rivlib._checks import Floats
from rivlib.hydraulics._kernel import diffusive, muscl, upwind
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.cells import refresh
from rivlib.hydraulics._kernel.ends import set_ghosts
from rivlib.hydraulics._kernel.geometry import get, put
from rivlib.hydraulics._kernel.lanes import (
    OPTIONS,
    Lanes,
    any_lane,
    compiled,
    inlined,
    lane,
    maximum,
    minimum,
    peek,
    poke,
    sheet,
    spread,
    where,
)
from rivlib.hydraulics._kernel.layout import LANES, Block, Schedule

LARGEST_KICK = 0.9  # relative; cut on both sides, so that areas stay positive and the mean zero


@inlined
def _own_rate(b: Block, rate: Lanes) -> Lanes:
    """Each member's largest rate. The lanes of a single run are different cells."""
    if b.members > 1:
        return rate
    largest = 0.0
    for j in range(LANES):
        largest = max(largest, lane(rate, j))
    return spread(largest)


@compiled
def _record(b: Block, watched: Any, output: Floats, index: int, flow: int) -> None:
    for j in range(output.shape[1]):
        for column in range(len(watched)):
            k = (watched[column] + 1) * b.members + j
            output[0, j, index, column] = peek(b.w, at.DEPTH, k)
            output[1, j, index, column] = peek(b.w, flow, k)


@compiled
def _kick(b: Block, sigma: Floats, streams: Any) -> None:
    """Equation (5). `sigma` is (member, 2), for A and Q; a member draws all of A, then all of Q."""
    w = b.w
    for j in range(len(sigma)):
        stream = streams[j]
        for row in (at.AREA, at.FLOW):
            size, added = sigma[j, row - at.AREA], 0.0
            if size > 0.0:
                for k in range(b.members + j, (b.cells + 1) * b.members, b.members):
                    factor = min(max(size * stream.standard_normal(), -LARGEST_KICK), LARGEST_KICK)
                    change = factor * peek(w, row, k)
                    poke(w, row, k, peek(w, row, k) + change)
                    added += change / peek(w, at.INV_DX, k)
            if row == at.AREA:
                poke(w, at.NOISE, j, peek(w, at.NOISE, j) + added)


@compiled
def _begin(b: Block, plan: Schedule, event: int, drag: Floats) -> None:
    """Set the forcing that holds from `event` to the next one."""
    w, span = b.w, plan.time[event + 1] - plan.time[event]
    for end in range(2):
        ghost = end * (b.cells + 1)
        for row, values in ((at.END_LEVEL, plan.level), (at.END_FLOW, plan.flow)):
            put(b, row, ghost, spread(values[end, event]))
            put(b, row + 1, ghost, spread((values[end, event + 1] - values[end, event]) / span))
    if b.fed:
        for i in range(b.cells):
            now = later = 0.0
            for source in range(len(plan.share)):
                now += plan.share[source, i] * plan.lateral[source, event]
                later += plan.share[source, i] * plan.lateral[source, event + 1]
            put(b, at.LATERAL, i + 1, spread(now))
            put(b, at.LATERAL_RATE, i + 1, spread((later - now) / span))
    if event == 0 or plan.period[event] != plan.period[event - 1]:
        for k in range(drag.shape[1]):
            poke(w, at.DRAG, b.members + k, drag[plan.period[event], k])
    put(b, at.CLOCK, 0, spread(0.0))
    put(b, at.RATE, 0, _own_rate(b, refresh(b)))


@compiled
def _note_failures(b: Block, time: Lanes) -> None:
    """Mark where and when each newly unstable member failed. It takes no further steps."""
    for j in range(b.members):
        for i in range(1, b.cells + 1):
            sound = abs(peek(b.w, at.VELOCITY, i * b.members + j)) < at.MAX_VELOCITY
            if not sound and peek(b.w, at.FAILED_CELL, j) == 0.0:
                poke(b.w, at.FAILED_CELL, j, i)
                poke(b.w, at.FAILED_TIME, j, lane(time, j))


@functools.cache
def marcher(scheme: int) -> Any:
    """The compiled time loop for one scheme, kept on disk between processes."""
    # Numba's cache notices changes to this file alone, but its key includes a closure's values.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()

    def march(
        arrays: Block,
        plan: Schedule,
        courant: float,
        drag: Floats,
        sigma: Floats,
        streams: Any,
        watched: Any,
        output: Floats,
        event: int,
        budget: int,
    ) -> tuple[int, int]:
        """Go on from `event` for at most `budget` steps; return the event reached and the steps.

        The first call has event = -1. The run is over when the last event is returned.
        """
        _ = version
        b = Block(sheet(arrays.w), sheet(arrays.table), *arrays[2:])
        steps = 0
        while True:
            if event >= 0:
                span = plan.time[event + 1] - plan.time[event]
                clock, rate = get(b, at.CLOCK, 0), get(b, at.RATE, 0)
                slowest = courant / plan.longest_step[event]
                while True:
                    if any_lane(rate > 1e-50 * at.BLOWN_UP):
                        _note_failures(b, clock + plan.time[event])
                    left = where(get(b, at.FAILED_CELL, 0) > 0.0, 0.0, span - clock)
                    if not any_lane(left > 0.0):
                        break
                    if steps == budget:
                        put(b, at.CLOCK, 0, clock)
                        put(b, at.RATE, 0, rate)
                        return event, steps
                    rate = maximum(maximum(rate, set_ghosts(b, clock)), slowest)
                    dt = minimum(left, courant / rate)
                    if scheme == at.UPWIND:
                        rate = upwind.step(b, clock, dt)
                    elif scheme == at.DIFFUSIVE:
                        rate = diffusive.step(b, clock, dt, rate / courant)
                    else:
                        rate = muscl.step(b, clock, dt)
                    rate = _own_rate(b, rate)
                    clock = where(dt < left, clock + dt, span)
                    steps += 1
            else:
                refresh(b)
            event += 1
            if plan.record[event] >= 0:
                flow = at.THROUGH if scheme == at.MUSCL and event > 0 else at.FLOW
                _record(b, watched, output, plan.record[event], flow)
            if event == len(plan.time) - 1:
                return event, steps
            if plan.kick[event]:
                _kick(b, sigma, streams)
            _begin(b, plan, event, drag)

    march.__qualname__ = f"march_{scheme}"  # a cache file each, so that processes cannot mix them
    try:
        return njit(cache=True, **OPTIONS)(march)
    except RuntimeError:  # nowhere to write the cache
        return njit(**OPTIONS)(march)
