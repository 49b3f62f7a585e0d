"""PDE-informed regression of stage on position and inflow (Birgin and Martínez, 2023)."""

from rivlib.stage._pde.regressor import PDEInformed
from rivlib.stage._pde.results import ReachForecast
from rivlib.stage._pde.splines import InflowSpline

__all__ = ["InflowSpline", "PDEInformed", "ReachForecast"]
