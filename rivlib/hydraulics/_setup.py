"""Translate a model into the plain arrays that the kernel reads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rivlib._checks import Floats
from rivlib.hydraulics._boundaries import Boundary, NormalDepth, Rating
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.layout import GRAVITY, LANES, TINY, Schedule
from rivlib.hydraulics._sections import harmonic_mean

if TYPE_CHECKING:
    from rivlib.hydraulics._model import Model

MAX_KICKS = 10_000_000
_DEPTHS = np.r_[0.0, np.geomspace(1e-6, 1e4, 1500)]


def datum(model: Model) -> float:
    """The kernel measures elevations from here, so that a high datum costs no precision."""
    return float(model.channel.bed.min())


def _critical(model: Model, end: int) -> tuple[Floats, Floats]:
    """The critical discharge and celerity of an end's section at each of _DEPTHS, never falling."""
    area, top, _ = model.channel._section(-end, _DEPTHS)
    celerity = np.sqrt(GRAVITY * area / np.maximum(top, TINY))
    return np.maximum.accumulate(area * celerity), np.maximum.accumulate(celerity)


def _least_energy(model: Model, end: int) -> tuple[Floats, Floats]:
    """Critical discharges and their depths. Of several for one discharge, that of least energy."""
    area, top, _ = model.channel._section(-end, _DEPTHS[1:])
    flow, depth = area * np.sqrt(GRAVITY * area / top), _DEPTHS[1:]
    if (np.diff(flow) <= 0).any():
        energy = depth + (flow[:, None] / area) ** 2 / (2 * GRAVITY)
        least = np.diagonal(energy) <= energy.min(axis=1)
        flow, depth = flow[least], depth[least]
    flow, first = np.unique(np.maximum.accumulate(flow), return_index=True)
    return np.r_[0.0, flow], np.r_[0.0, depth[first]]


def _curve(model: Model, end: int, boundary: Boundary) -> Floats:
    """An end's own table: its rating, or else critical depth against discharge."""
    if isinstance(boundary, Rating):
        x, y = boundary._stages - datum(model), boundary._flows
        # Nodes where the first line reaches zero, and far below, cover every stage.
        slope = (y[1] - y[0]) / (x[1] - x[0])
        if slope > 0 and y[0] > 0:
            x, y = np.r_[x[0] - y[0] / slope, x], np.r_[0.0, y]
        x, y = np.r_[-1e200, x], np.r_[y[0], y]
    else:
        x, y = _least_energy(model, end)
    slopes = np.diff(y) / np.diff(x)
    table = np.zeros((len(x), at.TABLE_COLUMNS))
    table[:, [at.T_X, at.T_Y, at.T_SLOPE]] = np.c_[x, y, np.append(slopes, slopes[-1])]
    return table


def initial_sheet(model: Model) -> tuple[Floats, Floats]:
    """The work sheet of a single run at t = 0, and the table of sections and curves."""
    channel, n = model.channel, len(model.channel)
    columns = n + 2 + LANES

    def cells(values: Floats) -> Floats:  # the ghosts and the padding repeat the end cells
        return np.pad(values, (1, columns - len(values) - 1), "edge")

    faces = cells  # face i shares a column with cell i
    w = np.zeros((at.ROWS, columns))
    inside, dx, edges = slice(1, n + 1), channel.dx, channel.edges
    centres = np.r_[edges[0], channel.x, edges[-1]]
    bed = np.r_[channel.end_bed[0], channel.bed, channel.end_bed[1]] - datum(model)
    gap, step, near = np.diff(centres), np.abs(np.diff(bed)), cells(dx)
    w[at.AREA, inside], w[at.FLOW, inside] = channel.area(model.depth), model.discharge
    w[at.BED] = np.pad(bed, (0, LANES), "edge")
    w[at.INV_DX, inside] = 1 / dx
    w[at.PACE, inside] = 1 / np.minimum.reduce([near[:n], dx, near[2 : n + 2]])
    w[at.INV_SHORTEST] = w[at.PACE]
    w[at.REACH_UP, inside], w[at.REACH_DOWN, inside] = dx / 2 / gap[:-1], dx / 2 / gap[1:]
    span = np.r_[2 * gap[0], gap[1:-1], 2 * gap[-1]] / 2
    w[at.CENTRAL_UP, inside], w[at.CENTRAL_DOWN, inside] = span[:-1] / dx, span[1:] / dx
    w[at.INV_RELIEF, inside] = 1 / np.maximum(np.maximum(step[:-1], step[1:]), TINY)
    w[at.INV_GAP] = faces(1 / gap)
    w[at.FACE_BED] = faces(np.interp(edges, centres, bed))
    w[at.SHARE] = 1.0

    ends = (model.upstream, model.downstream)
    tables = [_curve(model, end, boundary) for end, boundary in enumerate(ends)]
    if channel._width is None:
        tables += [*channel._tables, *channel._face_tables]
    stop = np.full((1, at.TABLE_COLUMNS), np.nan)
    starts = np.cumsum([0.0] + [len(table) + 1 for table in tables[:-1]])
    if channel._width is None:
        w[at.NODE] = cells(starts[2 : n + 2])
        w[at.NODE_LEFT] = w[at.NODE_RIGHT] = faces(starts[n + 2 :])
        w[at.TOP] = 1.0
    else:
        width = w[at.WIDTH] = w[at.TOP] = cells(channel._width)
        w[at.INV_WIDTH] = 1 / width
        w[at.FACE_WIDTH] = faces(harmonic_mean(width[: n + 1], width[1 : n + 2]))
    for ghost, boundary, start in zip((0, n + 1), ends, starts, strict=False):
        w[at.END_KIND, ghost], w[at.END_NODE, ghost] = boundary._kind, start
        if isinstance(boundary, NormalDepth):
            w[at.END_SLOPE, ghost] = boundary._slope_in(channel.x, channel.bed)
    return w, np.vstack([part for table in tables for part in (table, stop)])


def widen(sheet: Floats, members: int) -> Floats:
    """A copy of a single run's sheet for `members` runs, with each row on a cache line."""
    used = np.repeat(
        sheet[:, : sheet.shape[1] - (LANES - 1 if members > 1 else 0)], members, axis=1
    )
    # An odd number of cache lines a row keeps the rows from competing for the same cache sets.
    columns = (-(-used.shape[1] // LANES) | 1) * LANES
    memory = np.zeros(at.ROWS * columns + LANES)
    start = (-memory.ctypes.data // 8) % LANES
    w = memory[start : start + at.ROWS * columns].reshape(at.ROWS, columns)
    w[:, : used.shape[1]] = used
    return w


def _kick_times(times: Floats, interval: float | None) -> Floats:
    if interval is None:
        return np.empty(0)
    if times[-1] / interval > MAX_KICKS:
        raise ValueError(
            f"interval = {interval:g} s gives more than {MAX_KICKS:,} kicks in {times[-1]:g} s. "
            "Choose a longer interval."
        )
    kicks = interval * np.arange(1, times[-1] // interval + 2)
    # 3 * 0.1 is not 0.3: an output meant for a kick's time must coincide with it.
    nearest = times[np.rint(np.interp(kicks, times, np.arange(len(times)))).astype(int)]
    return np.where(np.abs(nearest - kicks) < 1e-9 * interval, nearest, kicks)


def schedule(model: Model, times: Floats, breaks: Floats, interval: float | None) -> Schedule:
    """List the events of a run: outputs, kicks, changes of roughness and corners in the forcing."""
    channel, ends = model.channel, (model.upstream, model.downstream)
    forcing = [
        *(("upstream", series) for series in model.upstream._series()),
        *(("downstream", series) for series in model.downstream._series()),
        *(("lateral", source._flow) for source in model.lateral),
    ]
    for place, series in forcing:
        series.require_cover(place, times[-1])
    kicks = _kick_times(times, interval)
    events = np.unique(
        np.concatenate([[0.0], times, kicks, breaks, *(s.times for _, s in forcing)])
    )
    events = events[(events >= 0) & (events <= times[-1])]
    record = np.full(len(events), -1)
    record[np.searchsorted(events, times)] = np.arange(len(times))

    # A dry channel has no waves to limit the step, so the water about to arrive must do it.
    level, flow = np.zeros((2, 2, len(events)))
    rate = np.zeros(len(events))
    for end, boundary in enumerate(ends):
        critical, celerity = _critical(model, end)
        bed, dx = channel.end_bed[end] - datum(model), channel.dx[-end]
        if boundary._flow is not None:
            flow[end] = boundary._flow(events)
            rate = np.maximum(rate, np.interp(np.abs(flow[end]), critical, celerity) / dx)
        if boundary._level is not None:
            level[end] = boundary._level(events) + (bed if boundary._from_bed else -datum(model))
            rate = np.maximum(rate, 0.5 * np.interp(level[end] - bed, _DEPTHS, celerity) / dx)
    lateral = np.array([source._flow(events) for source in model.lateral]).reshape(-1, len(events))
    share = np.array([source._shares(channel.edges) for source in model.lateral])
    share = share.reshape(-1, len(channel)) / channel.dx
    if model.lateral:  # the time in which the inflow builds a wave that crosses its cell
        crossing = (GRAVITY * share / (channel.top_width(0.01) * channel.dx**2)).max(axis=1)
        rate = np.maximum(rate, np.cbrt(crossing @ lateral))
    rate[:-1] = np.maximum(rate[:-1], rate[1:])

    period = np.searchsorted(breaks, events, "right")
    longest = model.courant / np.maximum(rate, TINY)
    kick = np.isin(events, kicks)
    return Schedule(events, record, kick, period, longest, level, flow, lateral, share)
