"""Lay a model out on the work sheet and in the table that the kernel reads."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rivlib._checks import Floats
from rivlib.hydraulics._boundaries import Boundary, NormalDepth, Rating
from rivlib.hydraulics._cells import Cells
from rivlib.hydraulics._kernel import layout as at
from rivlib.hydraulics._kernel.layout import GRAVITY, LANES, TINY, Block
from rivlib.hydraulics._problem import Problem
from rivlib.hydraulics._roughness import Resolved
from rivlib.hydraulics._sections import harmonic_mean

DEPTHS = np.r_[0.0, np.geomspace(1e-6, 1e4, 1500)]
_LAID_OUT: WeakKeyDictionary[Problem, tuple[Floats, Floats]] = WeakKeyDictionary()


def datum(model: Problem) -> float:
    """The kernel measures elevations from here, so that a high datum costs no precision."""
    return float(model.channel.bed.min())


def critical_flow(channel: Cells, end: int) -> tuple[Floats, Floats]:
    """The critical discharge and celerity of an end's section at each of DEPTHS, never falling."""
    area, top, _ = channel._section(-end, DEPTHS)
    celerity = np.sqrt(GRAVITY * area / np.maximum(top, TINY))
    return np.maximum.accumulate(area * celerity), np.maximum.accumulate(celerity)


def _least_energy(model: Problem, end: int) -> tuple[Floats, Floats]:
    """Critical discharges and their depths. Of several for one discharge, that of least energy."""
    area, top, _ = model.channel._section(-end, DEPTHS[1:])
    flow, depth = area * np.sqrt(GRAVITY * area / top), DEPTHS[1:]
    if (np.diff(flow) <= 0).any():
        energy = depth + (flow[:, None] / area) ** 2 / (2 * GRAVITY)
        least = np.diagonal(energy) <= energy.min(axis=1)
        flow, depth = flow[least], depth[least]
    flow, first = np.unique(np.maximum.accumulate(flow), return_index=True)
    return np.r_[0.0, flow], np.r_[0.0, depth[first]]


def _curve(model: Problem, end: int, boundary: Boundary) -> Floats:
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


def _set_points(w: Floats, model: Problem, gap: Floats) -> None:
    """Give the implicit scheme's two end points their water, and wet every point with a film."""
    channel, n = model.channel, len(model.channel)
    depth = np.maximum(channel._with_ends(model.depth)[2], model.dry_depth)
    for end, boundary in enumerate((model.upstream, model.downstream)):
        if boundary._level is not None:  # or the first step would have to fill the end at once
            level = boundary._level(np.zeros(1))[0]
            depth[-end] = max(depth[-end], level - (not boundary._from_bed) * channel.end_bed[end])
    ends = [channel._section(-end, depth[-end])[0] for end in range(2)]
    flow = np.where(model.depth < model.dry_depth, 0.0, model.discharge)
    for row, values in (
        (at.DEPTH, depth),
        (at.AREA, np.insert(ends, 1, channel.area(depth[1:-1]))),
        (at.FLOW, np.pad(flow, 1, "edge")),
    ):
        w[row] = np.pad(values, (0, LANES), "edge")
    w[at.GAP, 1 : n + 2] = gap
    w[at.INV_DX, : n + 2] = 2 / (np.r_[0.0, gap] + np.r_[gap, 0.0])


def _initial_sheet(model: Problem) -> tuple[Floats, Floats]:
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
    if model.scheme == "implicit":
        _set_points(w, model, gap)

    ends = (model.upstream, model.downstream)
    tables = [_curve(model, end, boundary) for end, boundary in enumerate(ends)]
    if channel._width is None:
        tables += channel._tables
        tables += channel._face_tables if model.scheme != "implicit" else channel._tables[:1]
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


def block(model: Problem, runs: Sequence[Resolved]) -> Block:
    """A single run at t = 0, with room for the roughness of any of these runs."""
    channel = model.channel
    if isinstance(model.downstream, NormalDepth) and not all(r.values[..., -1].all() for r in runs):
        raise ValueError("manning must be positive at a NormalDepth outlet, but it is 0 there.")
    if model not in _LAID_OUT:
        model._check_velocity()
        _LAID_OUT[model] = _initial_sheet(model)
    w, table = _LAID_OUT[model]
    segments = len(runs[0].flows) - 1
    return Block(
        np.vstack([w, np.zeros((3 * segments, w.shape[1]))]),
        table,
        len(channel),
        1,
        channel._width is None,
        channel._sides,
        model.dry_depth,
        bool(model.lateral),
        segments,
        any((run.floodplain != 1).any() for run in runs) and channel.has_floodplain,
    )


def widen(sheet: Floats, members: int, blocks: int = 1) -> Floats:
    """A stack of copies of a single run's sheet, for `members` runs each. Rows are aligned."""
    used = np.repeat(
        sheet[:, : sheet.shape[1] - (LANES - 1 if members > 1 else 0)], members, axis=1
    )
    # An odd number of cache lines a row keeps the rows from competing for the same cache sets.
    columns = (-(-used.shape[1] // LANES) | 1) * LANES
    memory = np.zeros(blocks * len(sheet) * columns + LANES)
    start = (-memory.ctypes.data // 8) % LANES
    sheets = memory[start : start - LANES].reshape(blocks, len(sheet), columns)
    sheets[..., : used.shape[1]] = used
    return sheets


def lanes_for(count: int) -> NDArray[np.intp]:
    """The run in each lane of each block, for `count` runs. Spare lanes repeat the last run."""
    members = 1 if count == 1 else LANES
    return np.minimum(np.arange(-(-count // members) * members), count - 1).reshape(-1, members)


def by_member(sheets: Floats, cells: int, members: int) -> Floats:
    """A view of a stack as (row, point, block, lane). The points are the cells and two ghosts."""
    used = sheets[..., : (cells + 2) * members]
    return used.reshape(*sheets.shape[:2], cells + 2, members).transpose(1, 2, 0, 3)


def set_roughness(
    sheets: Floats, runs: Sequence[Resolved], members: int, factor: Floats | float = 1.0
) -> Floats:
    """Write each lane's roughness, times a `factor` of (point, block, lane), on the sheets.

    Returns n at the lowest discharge by block and period, for the kernel to enter in due time.
    """
    flows, cells = runs[0].flows, len(runs[0].floodplain)
    state, nearest = by_member(sheets, cells, members), np.arange(-1, cells + 1)
    values = np.array([run.values for run in runs]).take(nearest, axis=-1, mode="clip")
    values = values.transpose(1, 2, 3, 0)[..., None, :] * factor
    floodplain = np.array([run.floodplain for run in runs]).take(nearest, axis=-1, mode="clip")
    state[at.OVERBANK] = 1 / floodplain.T[:, None] - 1
    if len(flows) > 1:
        starts, spans = (each.reshape(-1, 1, 1, 1) for each in (flows[:-1], np.diff(flows)))
        state[at.ROWS :: 3], state[at.ROWS + 1 :: 3] = starts, spans
        state[at.ROWS + 2 :: 3] = np.diff(values[0], axis=0) / spans
    lowest = values[:, 0].transpose(2, 0, 1, 3)
    return np.ascontiguousarray(lowest.reshape(len(sheets), len(values), -1))
