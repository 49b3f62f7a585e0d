"""The fast search against the grid (Algorithm 1) on the measured hydraulic jump.

    python benchmarks/bench_calibration.py          # a coarse grid
    python benchmarks/bench_calibration.py --full   # the paper's 101 x 26 x 100 grid

The fast search gets a wide range of roughness. The grid gets a narrow one, as in the paper, where
earlier passes had already found it. Each answer is then scored on the same fresh members, because
a search's own best score is flattered by luck. The paper counts 262,600 runs; its 101 points with
sigma = 0 need one run each here, not 100.
"""

import argparse
import time
import warnings

import numpy as np

from rivlib import RivlibWarning, calibration, datasets, hydraulics

PAPER_RUNS = 262_600
PAPER_SECONDS = 13_099
FRESH_SEED = 1_000


def main() -> None:
    """Run both searches and print them beside the targets."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="run the paper's whole grid")
    parser.add_argument("--tolerance", type=float, default=0.001, help="in metres")
    parser.add_argument("--seeds", type=int, help="fast searches to run (1; 3 with --full)")
    parser.add_argument("--fresh", type=int, help="members to score on (2000; 8000 with --full)")
    args = parser.parse_args()
    seeds = args.seeds or (3 if args.full else 1)
    fresh = args.fresh or (8000 if args.full else 2000)
    # The table shows effective members and where each optimum lies.
    warnings.simplefilter("ignore", RivlibWarning)

    problem = {
        "model": hydraulics.cases.hydraulic_jump(),
        "observations": datasets.load("hydraulic_jump").assign(t=180.0),
        "tolerance": args.tolerance,
        "interval": 0.5,
    }
    calibration.likelihood(**problem, manning=0.012, sigma=0.01, members=16)  # compiles
    searches = {
        "grid": {
            "search": "grid",
            "manning": (hydraulics.manning_from_yen(0.039), hydraulics.manning_from_yen(0.040)),
            "divisions": (100, 25) if args.full else (10, 5),
            "precision": 1.0,  # a single pass
        }
    }
    for seed in range(seeds):
        searches[f"fast, seed {seed}"] = {"manning": (0.010, 0.016), "seed": seed}

    print(f"Hydraulic jump at 180 s, tolerance {args.tolerance} m, {fresh:,} fresh members")
    print(
        f"{'search':14}{'runs':>9}{'seconds':>9}{'n_g':>9}{'sigma':>8}{'own best':>10}"
        f"{'fresh log L':>13}{'error':>7}{'effective':>11}"
    )
    results = []
    for name, settings in searches.items():
        start = time.perf_counter()
        fit = calibration.fit(**problem, **settings, sigma=(0.0, 0.025), members=100)
        seconds = time.perf_counter() - start
        score = calibration.likelihood(
            **problem, manning=fit.manning, sigma=fit.sigma, members=fresh, seed=FRESH_SEED
        )
        results.append((fit.runs, seconds, score))
        print(
            f"{name:14}{fit.runs:9,}{seconds:9.1f}{hydraulics.yen_from_manning(fit.manning):9.5f}"
            f"{fit.sigma:8.4f}{fit.trials.log_likelihood.iloc[:-1].max():10.2f}"
            f"{score.log_likelihood:13.2f}{score.standard_error:7.2f}"
            f"{score.effective_members:11.1f}",
            flush=True,
        )

    (_, grid_seconds, grid), *fast = results
    runs = max(each[0] for each in fast)
    seconds = max(each[1] for each in fast)
    print(f"\nPaper's runs / fast runs: {PAPER_RUNS / runs:.1f} (target: at least 50)")
    print(f"Slowest fast search: {seconds:.1f} s (target: at most 20 s)")
    print(f"Grid time / fast time: {grid_seconds / seconds:.1f}")
    for seed, (_, _, score) in enumerate(fast):
        gain = score.log_likelihood - grid.log_likelihood
        error = np.hypot(score.standard_error, grid.standard_error)
        verdict = "no worse" if gain >= -2 * error else "WORSE"
        print(f"Fast minus grid, seed {seed}: {gain:+.2f} ± {error:.2f} ({verdict} at two errors)")
    if args.full:
        print(
            f"Whole grid: {grid_seconds:,.0f} s; the paper's, on its machine: {PAPER_SECONDS:,} s"
        )


if __name__ == "__main__":
    main()
