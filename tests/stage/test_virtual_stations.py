"""Virtual stations against direct, slow statements of the same problems."""

import numpy as np
import pandas as pd
import pytest

from rivlib import RivlibWarning, metrics
from rivlib.stage import StationPolynomials, VirtualStations, place_stations


def scattered(rows, seed=0, noise=0.005):
    rng = np.random.default_rng(seed)
    X = rng.uniform([0, 4], [3000, 30], (rows, 2))
    X[:4] = [[0, 4], [3000, 30], [0, 30], [3000, 4]]
    z = 8 - 7e-4 * X[:, 0] + 0.1 * np.sin(X[:, 0] / 200) + 0.2 * np.sqrt(X[:, 1])
    return X, z + rng.normal(0, noise, rows)


def direct(stations, smoothing, X, z, new):
    """Solve the penalised problem as one dense least-squares system, and predict at `new`."""

    def design(rows):
        hats = np.array([np.interp(rows[:, 0], stations, one) for one in np.eye(len(stations))])
        terms = np.polynomial.legendre.legvander((rows[:, 1] - 17) / 13, 3)
        return np.einsum("kn,nj->nkj", hats, terms).reshape(len(rows), -1)

    gaps, unknowns = (
        np.diff(stations) / 3000,
        np.eye(4 * len(stations)).reshape(-1, 4, 4 * len(stations)),
    )
    steps = np.diff(unknowns, axis=0)
    steps[:, 0] -= np.outer(gaps, unknowns[-1, 0] - unknowns[0, 0])
    steps *= np.sqrt(smoothing * 10.0 ** np.arange(4) / gaps[:, None])[:, :, None]
    matrix = np.vstack([design(X), *steps])
    return design(new) @ np.linalg.lstsq(matrix, np.r_[z, np.zeros(len(matrix) - len(z))])[0]


@pytest.mark.parametrize("seed", range(8))
def test_placement_matches_brute_force(seed):
    x = np.random.default_rng(seed).integers(0, 30, 60).astype(float)
    chosen = [x.min(), x.max()]

    def support(candidate):
        stations = sorted([*chosen, candidate])
        k = stations.index(candidate)
        return np.histogram(x, stations)[0][k - 1 : k + 1].min()

    while left := sorted(set(x) - set(chosen)):
        chosen.append(max(left, key=support))
    assert place_stations(x, 100).tolist() == chosen


def test_minobs_halves_as_in_table_6():
    X, z = scattered(400)
    found = [VirtualStations(n).fit(X, z).minobs_ for n in (2, 3, 5, 9)]
    assert found == [400, 200, 100, 50]


@pytest.mark.parametrize("smoothing", [0, 1e-3, 10])
@pytest.mark.parametrize("count", [2, 11])
def test_fit_and_validation_match_dense_least_squares(count, smoothing):
    X, z = scattered(300)
    model = VirtualStations(count, smoothing=smoothing).fit(X, z)
    np.testing.assert_allclose(model.predict(X), direct(model.stations_, smoothing, X, z, X))
    forecasts = [
        direct(model.stations_, smoothing, X[:cut], z[:cut], X[cut : cut + 30])
        for cut in range(150, 300, 30)
    ]
    expected = metrics.rmsd(z[150:], np.concatenate(forecasts))
    assert model.cv_results_.rmsd.item() == pytest.approx(expected, rel=1e-5)


def test_stations_at_the_gauges_give_the_station_polynomials():
    X, z = scattered(200)
    X[:, 0] = X[:, 0].round(-3)
    model = VirtualStations(50, smoothing=0).fit(X, z)
    assert model.n_stations_ == 4
    assert model.effective_parameters_ == pytest.approx(16)
    np.testing.assert_allclose(model.coef_, StationPolynomials().fit(X, z).coef_, rtol=1e-7)


def test_smoothing_cures_the_blow_up():
    X, z = scattered(300)
    new, truth = scattered(500, seed=1, noise=0)
    with pytest.warns(RivlibWarning, match="fix only"):
        plain = VirtualStations(100, smoothing=0).fit(X, z)
    assert metrics.rmsd(truth, plain.predict(new)) > 0.3
    for model in VirtualStations(100), VirtualStations(), VirtualStations(100, monotone=True):
        assert metrics.rmsd(truth, model.fit(X, z).predict(new)) < 0.01


def test_time_overrides_the_order_of_rows():
    X, z = scattered(200)
    time = pd.date_range("2020-05-01", periods=50, freq="h", tz="UTC").repeat(4)
    mixed = np.random.default_rng(1).permutation(200)
    expected = VirtualStations().fit(X, z, np.arange(200) // 4).cv_results_
    found = VirtualStations().fit(X[mixed], z[mixed], time[mixed]).cv_results_
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_rows_sorted_by_position_warn():
    X, z = scattered(100)
    order = X[:, 0].argsort()
    with pytest.warns(RivlibWarning, match="Give time"):
        VirtualStations().fit(X[order], z[order])


def test_short_record_falls_back_with_a_warning():
    with pytest.warns(RivlibWarning, match="Too few"):
        assert VirtualStations().fit(*scattered(7)).n_stations_ == 2


def test_one_position_points_to_station_polynomials():
    with pytest.raises(ValueError, match="StationPolynomials"):
        VirtualStations().fit([[5, q] for q in range(9)], range(9))
