import numpy as np
import pytest
from sklearn.base import clone

from rivlib import forecast

ONE = forecast.ARMARegression([forecast.Lag(3)], (1, 1), risk=2)


@pytest.mark.parametrize(
    "model", [ONE, forecast.SwitchingRegression([ONE, ONE], [2], forecast.Lag(3))]
)
def test_a_clone_has_the_same_settings_and_its_own_changes(model):
    other = clone(model)
    assert repr(other) == repr(model)
    assert other.set_params(risk=5).risk == 5 != model.risk
    with pytest.raises(ValueError, match="risk"):
        other.set_params(risk="high")


def test_a_clone_or_a_change_forgets_the_fit():
    model = forecast.ARMA(1, 0).fit(np.random.default_rng(0).normal(size=200))
    assert not hasattr(clone(model), "ar_") and hasattr(model, "ar_")
    assert not hasattr(model.set_params(p=2), "ar_")
