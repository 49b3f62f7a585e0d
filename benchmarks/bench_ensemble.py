"""The ensemble kernel against the same scheme in scalar C, on the paper's hydraulic jump.

Both sides run the same members with the same kicks, and must agree before their times count.
Needs a C compiler.
"""

from __future__ import annotations

import ctypes
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rivlib import hydraulics
from rivlib.hydraulics._batch import noise_stream

MEMBERS, END, INTERVAL, MANNING, SIGMA = 100, 180.0, 0.5, 0.0125, 0.02
FLAGS = ["-O3", "-march=native", "-fno-math-errno"]
ROUNDS = 9


def scalar_ensemble(model: hydraulics.Model, folder: str) -> Callable[[], tuple[Any, int]]:
    """Compile the C version; return a function that gives its final depths and its steps."""
    library = Path(folder, "upwind_scalar.so")
    source = Path(__file__).with_name("upwind_scalar.c")
    subprocess.run(["cc", *FLAGS, "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    run = ctypes.CDLL(str(library)).run
    real, whole, array = ctypes.c_double, ctypes.c_int, np.ctypeslib.ndpointer(np.float64)
    run.argtypes, run.restype = [whole, *[real] * 6, whole, real, *[array] * 4], ctypes.c_long

    n, intervals = len(model.channel), round(END / INTERVAL)
    dx, width = model.channel.dx[0], model.channel.top_width(1.0)[0]
    depth, flow = model.depth[0], model.discharge[0]
    flume = (n, dx, width, MANNING, model.courant, depth, flow, intervals, INTERVAL)
    tailwater = np.minimum(0.222, 0.043 + 0.00358 * INTERVAL * np.arange(intervals + 1))
    draws = [noise_stream(0, j).standard_normal(2 * n * intervals) for j in range(MEMBERS)]
    kicks = 1 + SIGMA * np.array(draws)

    def ensemble() -> tuple[Any, int]:
        area, discharge = np.full((MEMBERS, n + 2), width * depth), np.full((MEMBERS, n + 2), flow)
        members = zip(kicks, area, discharge, strict=True)
        steps = sum(run(*flume, tailwater, *member) for member in members)
        return area[:, 1:-1] / width, steps

    return ensemble


def peak_memory(model: hydraulics.Model, end: float) -> int:
    tracemalloc.start()
    model.run([end], MANNING)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    if shutil.which("cc") is None:
        print("Skipped: no C compiler (cc) on PATH.")
        return
    model = hydraulics.cases.hydraulic_jump()

    def kernel(workers: int) -> Any:
        cloud = model.run_ensemble([END], MANNING, SIGMA, INTERVAL, MEMBERS, workers=workers)
        return cloud.depth[:, 0]

    with tempfile.TemporaryDirectory() as folder:
        scalar = scalar_ensemble(model, folder)
        depth, steps = scalar()
        difference = np.abs(depth - kernel(1)).max()
        assert difference < 1e-8, f"The two versions differ by {difference:g} m."
        contenders = {
            f"C, {' '.join(FLAGS)}": scalar,
            "kernel, one core (target 6)": lambda: kernel(1),
            "kernel, two cores (target 11)": lambda: kernel(2),
        }
        best = dict.fromkeys(contenders, np.inf)
        for _ in range(ROUNDS):
            for name, contender in contenders.items():
                start = time.perf_counter()
                contender()
                best[name] = min(best[name], time.perf_counter() - start)

    print(
        f"{MEMBERS} members to t = {END:g} s, best of {ROUNDS}; depths agree to {difference:.0e} m"
    )
    for name, seconds in best.items():
        update = 1e9 * seconds / (steps * len(model.channel))
        print(
            f"{name:40}{update:6.2f} ns a cell update {next(iter(best.values())) / seconds:6.1f}x"
        )
    growth = peak_memory(model, 100 * END) / peak_memory(model, END)
    print(f"Peak memory with 100 times the steps: {growth:.2f}x")


if __name__ == "__main__":
    main()
