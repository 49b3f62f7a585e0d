"""Forecast a river level from an upstream gauge.

`auto` chooses everything from the data. The rest is the method of Cebrián, Abaurrea, Asín and
Segarra, switching regression with ARMA errors, piece by piece.
"""

from rivlib.forecast._auto import AutoForecaster, auto

__all__ = [
    "AutoForecaster",
    "auto",
]
