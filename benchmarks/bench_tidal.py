"""The tidal models' cost, on a simulated 15-minute record."""

from __future__ import annotations

import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV, KFold

from rivlib import RivlibWarning, tidal

ORDER, DEGREES, PENALTIES, FOLDS = 20, [2, 3, 5], np.logspace(-3, 1, 5), 5
MONTH, YEAR = 2976, 35_040


def record(rows: int) -> tuple[pd.Series, pd.Series]:
    rng, hours = np.random.default_rng(0), np.arange(rows) / 4
    waves = sum(a * np.sin(2 * np.pi * hours / t) for a, t in ((1, 12.42), (0.3, 12), (0.4, 23.93)))
    stage = pd.Series(waves, pd.date_range("2010-01-01", periods=rows, freq="15min"))
    flow = -(20 + 15 * np.tanh(2 * stage.shift(2))) * stage.diff()
    return stage + rng.normal(0, 0.005, rows), flow + rng.normal(0, 0.1, rows)


def cost(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the seconds, and the peak of memory allocated in MB."""
    tracemalloc.start()
    start = time.perf_counter()
    result = work()
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, seconds, peak / 1e6


def main() -> None:
    warnings.simplefilter("ignore", RivlibWarning)
    stage, flow = record(MONTH)
    ours, seconds, _ = cost(
        lambda: tidal.Volterra(ORDER, DEGREES, PENALTIES, cv=FOLDS).fit(stage, flow)
    )
    z = (stage - ours.stage_mean_) / ours.stage_scale_
    rows = pd.concat([z.shift(lag) for lag in range(ORDER)], axis=1).dropna()
    search = GridSearchCV(
        KernelRidge(kernel="poly", gamma=1 / ORDER, coef0=1),
        {"degree": DEGREES, "alpha": PENALTIES},
        scoring="neg_mean_squared_error",
        cv=KFold(FOLDS),
    )
    start = time.perf_counter()
    search.fit(rows.to_numpy(), flow[rows.index])
    theirs = time.perf_counter() - start
    print(
        f"Volterra search: {seconds:.1f} s; GridSearchCV: {theirs:.1f} s; "
        f"{theirs / seconds:.0f}x (target 5)"
    )
    peer = 1 + search.best_score_ / flow[rows.index].var(ddof=0)
    print(f"Best efficiency found: {ours.search_.nse.max():.5f} and {peer:.5f}")
    print(f"auto on a month: {cost(lambda: tidal.auto(stage, flow))[1]:.1f} s (target 30)")
    model, seconds, peak = cost(lambda: tidal.auto(*record(YEAR)))
    print(f"auto on a year: {seconds:.1f} s, {peak:.0f} MB (targets 60 and 2000)")
    for years in (1, 10):
        long = record(years * YEAR)[0]
        _, seconds, peak = cost(lambda long=long: model.predict(long))
        print(f"{type(model).__name__} predicts {years} years: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    main()
