"""The sweep of Birgin and Martínez (2023): 351 constrained fits on 100 grid points.

    python benchmarks/bench_pde.py

Today runs from day 7 to 32, and the forecast from tomorrow to day 33. The river is the simulated
East Fork reach; its inflow is the printed one on days 11 to 29 and invented on the other days.
A problem whose least-squares fit already meets the constraints needs no iteration, so the sweep
is repeated with a survey whose bed is wrong by a random 20 cm, which makes the constraints bind.
"""

import time
import warnings

import numpy as np
import pandas as pd

from rivlib import RivlibWarning, datasets, hydraulics
from rivlib.stage import InflowSpline, PDEInformed

DAY = 86_400.0
GAUGES = [751.0, 3256.0]
PAPER_SECONDS = 15.52
TARGET_SECONDS = 20.0


def simulate() -> tuple[hydraulics.Channel, InflowSpline, pd.DataFrame]:
    """The reach, its inflow with t = 0 on day 3, and both gauges twice a day."""
    reach = datasets.east_fork_reach()
    daily = np.r_[12, 15, 17, 20, 24, 22, 26, 29, reach.inflow, 10, 7.5, 6, 5.5]
    inflow = InflowSpline(DAY * np.arange(31), daily)
    hours = np.linspace(0, 30 * DAY, 721)
    start = hydraulics.steady_profile(reach.channel, 12.0, reach.manning, reach.model.downstream)
    model = reach.model.replace(
        depth=start, discharge=12.0, upstream=hydraulics.Discharge((hours, inflow.at(hours)[0]))
    )
    flow = model.run(hours[::12], reach.manning)
    x, t = (each.ravel() for each in np.meshgrid(GAUGES, hours[::12]))
    gauges = {"day": 3 + t / DAY, "x": x, "inflow": inflow.at(t)[0], "z": flow.at(x, t, "stage")}
    return reach.channel, inflow, pd.DataFrame(gauges)


def sweep(model: PDEInformed, inflow: InflowSpline, gauges: pd.DataFrame) -> pd.DataFrame:
    """Fit on each today, and forecast the whole reach on each later day."""
    reports = []
    for today in range(7, 33):
        known = gauges[gauges.day <= today]
        model.fit(known[["x", "inflow"]], known.z)
        reports.append(model.forecast(*inflow.at(DAY * (np.arange(today + 1, 34) - 3))).report)
    return pd.concat(reports)


def main() -> None:
    """Time the sweep for both constraint sets and both surveys."""
    warnings.simplefilter("ignore", RivlibWarning)  # the table counts the failures
    channel, inflow, gauges = simulate()
    wrong = channel.bed + np.random.default_rng(0).normal(0, 0.2, len(channel))
    surveys = {
        "true": channel,
        "wrong": hydraulics.Channel.rectangular(channel.x, wrong, channel.top_width(1.0)),
    }
    print(f"Target: 351 problems in {TARGET_SECONDS:g} s, each feasible to 1e-8")
    print(
        f"{'survey':8}{'constraints':12}{'converged':>11}{'binding':>9}{'violation':>11}"
        f"{'optimality':>12}{'seconds':>9}{'CPU':>7}{'target / ours':>15}"
    )
    for name, survey in surveys.items():
        for constraints in ("downstream", "either"):
            start, cpu = time.perf_counter(), time.process_time()
            report = sweep(PDEInformed(survey, constraints=constraints), inflow, gauges)
            seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
            print(
                f"{name:8}{constraints:12}{(report.status == 'converged').sum():7}/{len(report)}"
                f"{(report.active > 0).sum():9}{report.violation.max():11.1e}"
                f"{report.optimality.max():12.1e}{seconds:9.2f}{cpu:7.2f}"
                f"{TARGET_SECONDS / seconds:15.1f}",
                flush=True,
            )
    print(f"The paper: {351 * PAPER_SECONDS:,.0f} s, on its own survey, gauges and computer")


if __name__ == "__main__":
    main()
