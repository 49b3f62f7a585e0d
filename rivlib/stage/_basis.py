"""Legendre bases on a range, their physical coefficients, and weights between stations."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial import legendre as leg
from numpy.typing import NDArray

from rivlib._checks import Floats


def unit(values: Floats, span: Floats) -> Floats:
    """Map `span` onto [-1, 1]."""
    return np.asarray((2 * values - span[0] - span[1]) / (span[1] - span[0] or 2.0))


def basis(values: Floats, span: Floats, degree: int, tangent: bool = False) -> Floats:
    """Evaluate Legendre polynomials; with `tangent`, continue them straight beyond `span`."""
    u = unit(values, span)
    if not tangent:
        return np.asarray(leg.legvander(u, degree))
    edge = np.clip(u, -1, 1)
    slope = leg.legval(edge, leg.legder(np.eye(degree + 1))).T
    return np.asarray(leg.legvander(edge, degree) + (u - edge)[:, None] * slope)


def to_powers(span: Floats, degree: int) -> Floats:
    """Return the matrix whose row j holds Legendre polynomial j in powers of the variable."""
    domain = span if span[1] > span[0] else span + np.array([-1.0, 1.0])
    matrix = np.zeros((degree + 1, degree + 1))
    for j in range(degree + 1):
        row = Legendre.basis(j, domain=domain).convert(kind=Polynomial).coef
        matrix[j, : row.size] = row
    return matrix


def products(left: Floats, right: Floats) -> Floats:
    """Return, row by row, every product of a column of `left` and a column of `right`."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def bracket(x: Floats, stations: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the station left of each x and the weight of the next one, equation (17)."""
    left = np.clip(np.searchsorted(stations, x, side="right") - 1, 0, stations.size - 2)
    return left, (x - stations[left]) / (stations[left + 1] - stations[left])


def linear_weights(x: Floats, stations: Floats) -> Floats:
    """Return every station's weight at each x, for straight lines between stations."""
    if stations.size == 1:
        return np.ones((x.size, 1))
    left, share = bracket(x, stations)
    weights = np.zeros((x.size, stations.size))
    rows = np.arange(x.size)
    weights[rows, left], weights[rows, left + 1] = 1 - share, share
    return weights


def lagrange_weights(x: Floats, stations: Floats) -> Floats:
    """Return the weights of equation (4), whose printed denominator has the wrong sign."""
    weights = np.empty((x.size, stations.size))
    for j, station in enumerate(stations):
        others = np.delete(stations, j)
        weights[:, j] = np.prod((x[:, None] - others) / (station - others), axis=1)
    return weights
