import numpy as np
import pytest

from rivlib import datasets


def test_the_jump_obeys_the_momentum_balance():
    jump = datasets.load("hydraulic_jump")
    assert list(jump.columns) == ["x", "depth"]
    assert len(jump) == 14
    assert jump.x.is_monotonic_increasing
    belanger = (np.sqrt(1 + 8 * 4.23**2) - 1) / 2
    assert jump.depth.iloc[-1] / jump.depth.iloc[0] == pytest.approx(belanger, rel=0.08)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="hydraulic_jump"):
        datasets.load("jump")
