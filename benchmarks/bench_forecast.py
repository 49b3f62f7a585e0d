"""The automatic forecaster's cost on simulated hours, and its skill on six real rivers.

    python benchmarks/bench_forecast.py          # ten years of hours at ten gauges
    python benchmarks/bench_forecast.py --full   # also the skill: needs `make data`, and minutes

Times are CPU seconds on one thread. Each river is fitted up to a date, and a forecast is issued at
every later step that has a reading. Errors are mean absolute ones, in m, or m³/s on the Severn.
"""

import argparse
import resource
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from rivlib import RivlibWarning, datasets, forecast, metrics

LAGS = [0, 1, 2, 3, 6, 12, 18, 24, 30, 36, 42, 48, 60, 72]
# The errors of the first release (commit 4d24d4a), at the same origins and leads. It could read
# only one other gauge, and was given the first of each case's.
RELEASE = {
    "wesel": [0.01332, 0.03656, 0.1521],
    "mainz": [0.02676, 0.05679, 0.1642],
    "raunheim": [0.05139, 0.06927, 0.1057],
    "heidelberg": [0.03182, 0.05321, 0.07409],
    "calder": [0.002939, 0.00674, 0.01228],
    "severn": [11.75, 25.16, 43.01],
}


class Case(NamedTuple):
    name: str
    gauges: pd.DataFrame
    target: pd.Series
    rain: pd.DataFrame | None
    last: str  # day of training
    leads: list[int]

    def origins(self) -> pd.Index:
        known = self.target.dropna()
        return known.index[len(known[: self.last]) :]


def rhine(target: str, gauges: str) -> Case:
    river = datasets.load("rhine").join(datasets.load("rhine_network"))
    river = river[river.index.minute == 0]
    return Case(target, river[gauges.split()], river[target], None, "2017-12-31", [6, 24, 64])


def cases() -> Iterator[Case]:
    above = "philippsburg basel lauffen heidelberg mannheim steinbach raunheim"
    yield rhine("wesel", f"koblenz duesseldorf bonn mainz {above}")
    yield rhine("mainz", above)
    yield rhine("raunheim", "steinbach mainz mannheim philippsburg")  # the Rhine backs it up
    yield rhine("heidelberg", "lauffen mannheim steinbach")
    for name, target, first, last, leads in [
        ("calder", "mytholmroyd", "hebden_bridge", "2025-09-05", [4, 12, 24]),
        ("severn", "haw_bridge", "bewdley", "2005-12-31", [1, 2, 4]),
    ]:
        river = datasets.load(name)
        rain = river.filter(like="rain_")
        gauges = [first, *river.columns.difference([first, target, *rain])]
        yield Case(name, river[gauges], river[target], rain, last, leads)


def backtest(case: Case, origins: pd.Index) -> pd.DataFrame:
    past = slice(case.last)
    rain = None if case.rain is None else case.rain[past]
    model = forecast.auto(case.gauges[past], case.target[past], case.leads[-1], rain=rain)
    return model.backtest(case.gauges, case.target, origins, rain=case.rain)


def direct(case: Case, regression: object) -> pd.DataFrame:
    """A regression of each lead's change on 14 lags of every record, with gaps held."""
    records = pd.concat([case.target, case.gauges], axis=1).ffill()
    columns = [records.shift(lag) for lag in LAGS]
    if case.rain is not None:
        total = case.rain.fillna(0).cumsum()
        columns += [total - total.shift(lag) for lag in LAGS[1:]]
    x = pd.concat(columns, axis=1, ignore_index=True).dropna()
    leads, past = range(1, case.leads[-1] + 1), case.target[: case.last]
    y = pd.DataFrame({lead: past.shift(-lead) - past for lead in leads}).reindex(x.index).dropna()
    fit = make_pipeline(StandardScaler(), regression).fit(x.loc[y.index], y)
    return pd.DataFrame(fit.predict(x), x.index, leads).add(case.target, axis=0)


def skill() -> None:
    table = {}
    for case in cases():
        test = backtest(case, case.origins()).dropna(subset="observed")
        ridge = direct(case, RidgeCV(np.logspace(-2, 4, 13), alpha_per_target=True))
        for lead, release in zip(case.leads, RELEASE[case.name], strict=True):
            rows = test[test.lead == lead].set_index("origin")
            error = (rows.level - rows.observed).abs()
            inside, rise = (
                rows.observed.between(rows.lower, rows.upper),
                rows.observed - rows.persistence,
            )
            table[case.name, lead] = {
                "MAE": error.mean(),
                "/release": error.mean() / release,
                "/persistence": error.mean() / rise.abs().mean(),
                "/ridge": error.mean() / metrics.mae(rows.observed, ridge[lead]),
                "coverage": inside.mean(),
                "top tenth": inside[rows.observed >= rows.observed.quantile(0.9)].mean(),
                "fast rises": inside[rise >= rise.quantile(0.9)].mean(),
                "interval score": metrics.interval_score(rows.observed, rows.lower, rows.upper),
            }
            if case.name == "wesel":
                koblenz = case.gauges.koblenz
                high = koblenz[rows.index] >= koblenz[: case.last].quantile(0.9)
                print(
                    f"Wesel at {lead} h: {error.mean():.4f} m; in floods {error[high].mean():.4f} m"
                )
    print("Targets: 0.0133, 0.030 and 0.12 m; in floods 0.014, 0.045 and 0.235 m")
    table = pd.DataFrame(table).T
    print(table.to_string(float_format="{:.4g}".format))
    mean, by_river = table.mean(), table.coverage.groupby(level=0).mean()
    ratios = np.exp(np.log(table.filter(like="/")).mean())
    print(f"Geometric mean over the release's: {ratios['/release']:.3f} (target 0.82)")
    print(
        f"Over ridge's: {ratios['/ridge']:.3f}; at worst {table['/ridge'].max():.2f} (target 1.05)"
    )
    print(f"Over persistence's, at worst: {table['/persistence'].max():.2f} (target 1.05)")
    print(f"Coverage by river: {by_river.min():.1%} to {by_river.max():.1%} (target 92-98%)")
    print(f"At a single lead: {table.coverage.min():.1%} to {table.coverage.max():.1%}")
    print(f"In the top tenth of levels: {mean['top tenth']:.1%} (target 90%)")
    print(f"On the fastest tenth of rises: {mean['fast rises']:.1%} (target 80%)")


def floods() -> None:
    print(
        "From one gauge in floods, over least squares at 6, 24 and 64 h (target 1.05 at every lead)"
    )
    for up, down in [("mainz", "koblenz"), ("bonn", "duesseldorf"), ("lauffen", "heidelberg")]:
        case = rhine(down, up)
        gauge, origins = case.gauges[up], case.origins()
        test = backtest(case, origins[gauge[origins] >= gauge[: case.last].quantile(0.9)])
        ours, observed = (
            test.pivot(index="origin", columns="lead", values=x) for x in ("level", "observed")
        )
        ratio = (ours - observed).abs().mean() / (
            direct(case, LinearRegression()) - observed
        ).abs().mean()
        shown = ", ".join(f"{each:.2f}" for each in ratio[case.leads])
        print(f"  {up} to {down}: {shown}; at worst {ratio.max():.2f}, at {ratio.idxmax()} h")


def cost() -> None:
    rng, hours = np.random.default_rng(0), pd.date_range("2010-01-01", periods=87_660, freq="h")
    rain = rng.exponential(0.01, (10, len(hours))) * (rng.random(len(hours)) < 0.1)
    gauges = pd.DataFrame(signal.lfilter([1], np.poly([0.99, 0.9]), rain).T, hours).round(3)
    level = sum(gauges[k].rolling(9).mean().shift(4 + 4 * k) for k in gauges) / 10
    level += rng.normal(0, 0.005, len(hours))
    marks = [time.process_time()]
    model = forecast.auto(gauges, level, 64)
    marks.append(time.process_time())
    for _ in range(10):
        model.forecast(gauges, level)
    marks.append(time.process_time())
    model.backtest(gauges, level, hours[-5000:])
    fit, ten, replay = np.diff([*marks, time.process_time()])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"Fit: {fit:.1f} s (target 60), and {peak:.2f} GB on Linux (target 2)")
    print(f"One forecast, given all ten years: {100 * ten:.0f} ms (target 100)")
    print(f"A backtest of 5,000 origins: {replay:.1f} s (target 10)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="also score the real rivers")
    full = parser.parse_args().full
    warnings.simplefilter("ignore", RivlibWarning)
    with threadpool_limits(1):
        cost()
        if full:
            skill()
            floods()


if __name__ == "__main__":
    main()
