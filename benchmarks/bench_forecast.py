"""The cost of the automatic forecaster, on ten years of simulated hours."""

from __future__ import annotations

import time
import timeit

import numpy as np
import pandas as pd
from scipy import signal

from rivlib import forecast


def main() -> None:
    rng, hours = np.random.default_rng(0), pd.date_range("2010-01-01", periods=87_660, freq="h")
    rain = rng.exponential(0.01, len(hours)) * (rng.random(len(hours)) < 0.1)
    upstream = pd.Series(signal.lfilter([1], np.poly([0.99, 0.9]), rain), hours)
    downstream = upstream.rolling(25).mean().shift(20) + rng.normal(0, 0.005, len(hours))
    seconds = []
    for years in (1, 10):
        start = time.perf_counter()
        model = forecast.auto(upstream[: 8766 * years], downstream[: 8766 * years], 64)
        seconds.append(time.perf_counter() - start)
    print(f"Ten years: {seconds[1]:.1f} s (target 60), {seconds[1] / seconds[0]:.1f} x one year")
    once = np.median(
        timeit.repeat(lambda: model.forecast(upstream, downstream), number=1, repeat=21)
    )
    print(f"One forecast, given all ten years: {1000 * once:.0f} ms (target 50)")


if __name__ == "__main__":
    main()
