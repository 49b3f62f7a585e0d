"""A small river that is quick to calibrate, and gauges on it."""

import numpy as np
import pandas as pd
import pytest

from rivlib import hydraulics


@pytest.fixture(scope="session")
def river():
    x = np.linspace(100, 1900, 10)
    return hydraulics.Model(
        hydraulics.Channel.rectangular(x, 2 - 0.001 * x, 10.0),
        depth=1.0,
        discharge=9.0,
        upstream=hydraulics.Discharge(([0, 1000, 2400], [9.0, 18.0, 10.0])),
        downstream=hydraulics.NormalDepth(0.001),
    )


@pytest.fixture(scope="session")
def gauge(river):
    def read(places, times, manning=0.03, error=0.0, sigma=0.0, seed=0, quantity="stage"):
        """Return every gauge's reading at every time, of one flood."""
        table = pd.DataFrame([(x, t) for x in places for t in times], columns=["x", "t"])
        flood = river.run_ensemble(np.unique(times), manning, sigma, 200.0, members=1, seed=seed)
        errors = error * np.random.default_rng(seed).normal(size=len(table))
        return table.assign(**{quantity: flood.at(table.x, table.t, quantity)[0] + errors})

    return read
