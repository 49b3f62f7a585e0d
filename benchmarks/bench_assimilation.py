"""The filter's skill and cost on the tidal Seine; with --mississippi, on that river instead.

Both need `make data`. The boundary values ahead are taken as known.
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from rivlib import RivlibWarning, calibration, datasets, metrics
from rivlib.assimilation import Filter

HOUR, DAY = 3600.0, 86_400.0


def report(title: str, table: pd.DataFrame, rivals: list[str], unit: float) -> None:
    """Print the mean over gauges of each RMSD (cm), and the share that the 95% interval holds."""
    table = table.dropna().rename(columns={"value": "filter"})
    keys = [table.lead / unit, table.x]
    errors = table[["filter", *rivals]].sub(table.observed, axis=0)
    scores = 100 * (errors**2).groupby(keys).mean() ** 0.5
    scores["inside (%)"] = (
        100 * table.observed.between(table.lower, table.upper).groupby(keys).mean()
    )
    print(f"\n{title}\n{scores.groupby('lead').mean().round(2).to_string()}", flush=True)


def seine(full: bool) -> None:
    river, read = datasets.load("seine"), ["elbeuf", "rouen", "duclair", "caudebec"]
    hidden = river.gauges.index[:-1].drop(read)
    model = river.model(inflow=200.0, spacing=1500.0, scheme="implicit", step=300.0)
    training = river.observations(read, "2015-09-26", "2015-10-01 11:00", every="30min")
    options = {"tolerance": 0.1, "manning": (0.01, 0.06), "stretches": [40e3, 95e3]}
    fit = calibration.fit(model, training, check_mesh=False, **options)
    readings = river.observations(read, "2015-10-13", every="30min")

    tracker = Filter(fit).update(readings[:4])  # the long run up to the first reading is not timed
    start = time.perf_counter()
    tracker.update(readings)
    cost, start = time.perf_counter() - start, time.perf_counter()
    model.run(1800.0 * np.arange(1, readings.t.nunique() + 1), fit.manning)
    ratio = cost / (time.perf_counter() - start)
    print(f"{tracker}: {cost:.1f} s (target 5), as much as {ratio:.0f} single runs")

    def test(gauges: list[str], every: str) -> pd.DataFrame:
        return river.observations(gauges, "2015-10-13 06:00", every="30min" if full else every)

    table = Filter(fit).backtest(readings, test(hidden, "90min"))
    known = river.stages[[*read, river.gauges.index[-1]]].interpolate(limit=6)
    rows = known.loc[river.dates(table.t.to_numpy())].to_numpy()
    x = river.gauges[known.columns]
    table["line"] = [np.interp(place, x, row) for place, row in zip(table.x, rows, strict=True)]
    report("The seven hidden gauges, now (target 6.5)", table, ["solver", "line"], HOUR)
    table = Filter(fit).backtest(readings, test(read, "210min"), [HOUR, 3 * HOUR])
    report("The four that are read, hours ahead (targets 4 and 5.5)", table, ["solver"], HOUR)
    if full:
        wanted = river.observations([*read, *hidden], "2015-10-14", every="300min")
        table = Filter(fit).backtest(readings, wanted, HOUR * np.array([1, 3, 6, 12, 30]))
        seen = table.x.isin(river.gauges[read])
        report("Read gauges, hours ahead", table[seen], ["solver"], HOUR)
        report("Hidden gauges, hours ahead", table[~seen], ["solver"], HOUR)

    table = Filter(fit).backtest(training, river.observations(quantity="discharge"))
    print("\nNSE of discharge from stages alone (targets 0.97, 0.97 and 0.91)")
    for name in river.discharges:
        own = table[table.x == river.gauges[name]]
        found, alone = (metrics.nse(own.observed, own[each]) for each in ("value", "solver"))
        inside = metrics.coverage(own.observed, own.lower, own.upper)
        print(f"{name:14} filter {found:.3f}, solver {alone:.3f}, inside {inside:.0%}")


def mississippi(full: bool) -> None:
    river = datasets.load("mississippi")
    read = ["baton_rouge", "donaldsonville", "bonnet_carre_north", "new_orleans"]
    model = river.model(scheme="implicit", step=DAY)
    options = {"stretches": [89e3, 160e3], "flows": [4e3, 12e3, 18e3, 24e3, 40e3]}
    training = river.observations(read, end="2015")
    fit = calibration.fit(
        model, training, tolerance=0.1, manning=(0.01, 0.06), check_mesh=False, **options
    )
    readings = river.observations(read, "2015")
    hidden = ["reserve", "bonnet_carre", "harvey", "ihnc"]
    wanted = river.observations(read + hidden, "2016", every=None if full else "11D")
    table = Filter(fit).backtest(readings, wanted, DAY * np.array([1, 3, 7]))

    alone = model.run(np.unique(readings.t), fit.manning)
    past = readings.assign(error=readings.stage - alone.at(readings.x, readings.t, "stage"))
    table = table.assign(origin=table.t - table.lead).sort_values("origin")
    seen = table.x.isin(river.gauges[read])
    both = pd.merge_asof(table[seen], past.rename(columns={"t": "origin"}), on="origin", by="x")
    both = both.assign(persistence=both.stage, last_error=both.solver + both.error)
    report("The four fitted gauges, days ahead", both, ["solver", "persistence", "last_error"], DAY)
    report("Four hidden gauges, days ahead", table[~seen], ["solver"], DAY)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mississippi", action="store_true")
    parser.add_argument("--full", action="store_true", help="score many more origins; some minutes")
    args = parser.parse_args()
    name, run = ("mississippi", mississippi) if args.mississippi else ("seine", seine)
    if not datasets.available(name):
        print(f"Skipped: there is no {name}. Run `make data`.")
        return
    warnings.simplefilter("ignore", RivlibWarning)
    run(args.full)


if __name__ == "__main__":
    main()
