import numpy as np
import pandas as pd
import pytest

from rivlib import datasets


def delay(river, date):
    """Hours between the two gauges' crests, each the middle of the top 3 cm."""
    flood = river[pd.Timestamp(date) - pd.Timedelta("2D") :].iloc[:150]
    upstream, downstream = (np.flatnonzero(z > z.max() - 0.03).mean() for _, z in flood.items())
    return downstream - upstream


@pytest.mark.parametrize("seed", [0, 1])
def test_record_flood_is_in_2018_and_the_gauges_have_gaps(seed):
    river = datasets.simulated_ebro(seed)
    assert (river.loc["2018"].max() > river[:"2017"].max() + 0.3).all()
    assert river.isna().mean().between(0.002, 0.02).all()
    assert river.index.freq == "h"


def test_a_small_flood_travels_as_a_kinematic_wave_and_a_great_one_slower():
    river = datasets.simulated_ebro()
    depth = river.upstream["2016-06-25":"2016-07-05"].max() + np.array([-0.01, 0.01])
    area, perimeter = (110 + 5 * depth) * depth, 110 + 2 * depth * np.hypot(1, 5)
    discharge = area * (area / perimeter) ** (2 / 3) * 0.0005**0.5 / 0.04
    hours = 90_000 * np.ptp(area) / np.ptp(discharge) / 3600
    assert delay(river, "2016-06-30") == pytest.approx(hours, abs=2)
    assert delay(river, "2016-03-02") > 1.5 * hours


def test_seeded_and_safe_to_change():
    river = datasets.simulated_ebro()
    river.iloc[:] = 0.0
    assert datasets.simulated_ebro().upstream.min() > 0.5
    assert not datasets.simulated_ebro().equals(datasets.simulated_ebro(1))
    with pytest.raises(ValueError, match="seed"):
        datasets.simulated_ebro(-1)
