"""Discharge from stage in a tidal channel, by the five models of Kearney et al. (2017).

Each model is fitted to a few weeks of stage and discharge, and then predicts from stage alone.
`auto` chooses among them. A setting that is a list, or None, is chosen by cross-validation.
"""

from rivlib.tidal._auto import auto
from rivlib.tidal._boon import Boon
from rivlib.tidal._linear import KMeans, Linear, Threshold
from rivlib.tidal._rating import Rating
from rivlib.tidal._tides import tide_volumes
from rivlib.tidal._volterra import Volterra

__all__ = ["Boon", "KMeans", "Linear", "Rating", "Threshold", "Volterra", "auto", "tide_volumes"]
