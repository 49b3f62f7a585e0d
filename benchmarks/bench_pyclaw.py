"""Time to reach the same accuracy as PyClaw on Stoker's dam break.

PyClaw is optional and needs a Fortran compiler: ``pip install clawpack``. It runs its classic
second-order solver with the Roe fluxes and the MC limiter on 4,000 cells. We then find the mesh
on which "muscl" is at least as accurate, and time the two by turns. Our time includes building
the model; PyClaw's covers its time stepping alone.
"""

from __future__ import annotations

import contextlib
import importlib.util
import logging
import tempfile
import time
from typing import Any

import numpy as np

from rivlib import hydraulics

LENGTH, DAM, DEEP, SHALLOW, END = 10.0, 5.0, 0.005, 0.001, 6.0
ROUNDS = 15


def start(cells: int) -> tuple[Any, Any]:
    x = (np.arange(cells) + 0.5) * LENGTH / cells
    return x, np.where(x < DAM, DEEP, SHALLOW)


def error(depth: Any) -> float:
    exact, _ = hydraulics.exact.dam_break(start(len(depth))[0], END, DEEP, SHALLOW, DAM)
    return float(np.abs(depth - exact).sum() / exact.sum())


def ours(cells: int) -> tuple[Any, float]:
    began = time.perf_counter()
    x, depth = start(cells)
    channel = hydraulics.Channel.rectangular(x, 0.0, 1.0)
    model = hydraulics.Model(
        channel, depth, upstream=hydraulics.Open(), downstream=hydraulics.Open()
    )
    return model.run([END], 0.0).depth[0], time.perf_counter() - began


def theirs(cells: int) -> tuple[Any, float]:
    from clawpack import pyclaw, riemann

    logging.disable(logging.INFO)
    solver = pyclaw.ClawSolver1D(riemann.shallow_roe_with_efix_1D)
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.extrap
    solver.max_steps = 100_000
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, LENGTH, cells, name="x"))
    state = pyclaw.State(domain, 2)
    state.problem_data["grav"] = hydraulics.GRAVITY
    state.q[0], state.q[1] = start(cells)[1], 0.0
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    began = time.perf_counter()
    solver.evolve_to_time(solution, END)
    return solution.q[0], time.perf_counter() - began


def main() -> None:
    if importlib.util.find_spec("clawpack") is None:
        print("Skipped: PyClaw is not installed (pip install clawpack; it needs gfortran).")
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log
        wanted = error(theirs(4000)[0])
        cells = next(n for n in range(3000, 20_000, 100) if error(ours(n)[0]) <= wanted)
        seconds = np.min([(theirs(4000)[1], ours(cells)[1]) for _ in range(ROUNDS)], axis=0)
    print(f"Stoker's dam break, relative L1 error in depth, best of {ROUNDS}")
    print(f"PyClaw  4000 cells  {wanted:.2e}  {seconds[0]:.3f} s")
    print(f"muscl  {cells:5} cells  {error(ours(cells)[0]):.2e}  {seconds[1]:.3f} s")
    print(f"Our time / PyClaw's: {seconds[1] / seconds[0]:.2f} (target: at most 0.5)")


if __name__ == "__main__":
    main()
