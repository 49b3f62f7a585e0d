"""Forecast a river level from an upstream gauge.

`auto` chooses everything from the data. The rest is the method of Cebrián, Abaurrea, Asín and
Segarra, switching regression with ARMA errors, piece by piece.
"""

from rivlib.forecast._arma import ARMA
from rivlib.forecast._arma_diagnosis import breusch_godfrey, choose_order
from rivlib.forecast._auto import AutoForecaster, auto
from rivlib.forecast._correlation import (
    RegimeChoice,
    best_lag,
    best_window,
    choose_regimes,
    cross_correlation,
)
from rivlib.forecast._covariates import Lag, MovingAverage, risk_filter
from rivlib.forecast._neural import NeuralBaseline
from rivlib.forecast._regression import ARMARegression
from rivlib.forecast._scores import scores
from rivlib.forecast._switching import SwitchingRegression

__all__ = [
    "ARMA",
    "ARMARegression",
    "AutoForecaster",
    "Lag",
    "MovingAverage",
    "NeuralBaseline",
    "RegimeChoice",
    "SwitchingRegression",
    "auto",
    "best_lag",
    "best_window",
    "breusch_godfrey",
    "choose_order",
    "choose_regimes",
    "cross_correlation",
    "risk_filter",
    "scores",
]
