"""Bad input gets a ValueError that names the argument and the place, before any work starts."""

import numpy as np
import pytest

from rivlib.hydraulics import (
    ByPeriod,
    ByStretch,
    Channel,
    Depth,
    Discharge,
    Flow,
    Model,
    NormalDepth,
    Rating,
    Stage,
    Supercritical,
    Wall,
    _batch,
)

NAN = np.nan
CHANNEL = Channel.rectangular([1.0, 3.0, 5.0], 0.0, 2.0)
MODEL = Model(CHANNEL, 1.0, upstream=Wall(), downstream=Wall())


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    monkeypatch.setattr(_batch.Job, "run", lambda *_: pytest.fail("The run began."))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": [0, 2, 1]}, r"x must be strictly increasing.*x\[2\] = 1 follows 2"),
        ({"x": [0, 0, 1]}, r"x must be strictly increasing.*x\[1\]"),
        ({"x": [0, NAN, 2]}, r"x\[1\] is nan"),
        ({"x": [0]}, "x must be a flat list of at least 2"),
        ({"x": [[0, 1], [2, 3]]}, "x must be a flat list"),
        ({"width": 0}, "width must be positive"),
        ({"width": [1, 1, -2]}, r"width\[2\] is -2"),
        ({"width": [1, np.inf, 1]}, r"width\[1\] is inf"),
        ({"bed": [NAN, 0, 0]}, r"bed\[0\] is nan"),
        ({"bed": [0, 0]}, "bed must be one number, or one for each of the 3 cells"),
        ({"bed": "level"}, "bed must hold numbers"),
    ],
)
def test_channel(change, message):
    with pytest.raises(ValueError, match=message):
        Channel.rectangular(**{"x": [0, 1, 2], "bed": 0, "width": 1} | change)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Discharge, [NAN], "discharge must be finite"),
        (Discharge, [([0, 1], [1, NAN])], r"discharge values\[1\] is nan"),
        (Discharge, [([0, 2, 1], [1, 1, 1])], "discharge times must be strictly increasing"),
        (Discharge, [([0, 1, 2], [1, 1])], "3 times.*one value for each time"),
        (Discharge, [[1, 2, 3]], r"discharge must be a number, or a pair \(times"),
        (Stage, [(np.array([0, 1], "datetime64[h]"), [1, 1])], "stage times must hold numbers"),
        (Depth, [([0, 1], [1, -1])], r"depth\[1\] is -1"),
        (Supercritical, [0.0, 1.0], "depth must be positive"),
        (NormalDepth, [0.0], "slope must be greater than 0"),
        (Rating, [[1, 1], [0, 1]], "stage must be strictly increasing"),
        (Rating, [[1, 2, 3], [0, 2, 1]], r"discharge\[2\] is 1"),
        (Rating, [[1, 2], [-1, 2]], r"discharge\[0\] is -1"),
        (ByStretch, [[1.0], [0.03]], "values must hold 2 numbers"),
        (ByStretch, [[1.0], [0.03, NAN]], r"values\[1\] is nan"),
        (ByPeriod, [[2.0, 1.0], [0.03] * 3], "breaks must be strictly increasing"),
        (ByPeriod, [[1.0], [0.03, -0.01]], r"values\[1\] is -0.01"),
    ],
)
def test_boundaries_and_roughness(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channel": [1, 3, 5]}, "channel must be a Channel"),
        ({"depth": [1, -0.1, 1]}, r"depth\[1\] is -0.1"),
        ({"depth": NAN}, "depth must be finite"),
        ({"discharge": [0, 0, NAN]}, r"discharge\[2\] is nan"),
        ({"discharge": 500.0}, "discharge must give a velocity below"),
        ({"scheme": "lax"}, "scheme must be one of .*'upwind'"),
        ({"courant": 1.01}, "courant = 1.01 is past the muscl.*smaller"),
        ({"courant": 1.01, "scheme": "upwind"}, "courant = 1.01 is past the upwind"),
        ({"courant": 0.11, "scheme": "diffusive"}, "courant = 0.11 is past the diffusive"),
        ({"courant": 0}, "courant must be greater than 0"),
        ({"courant": NAN}, "courant must be finite"),
        ({"dry_depth": 0}, "dry_depth must be greater than 0"),
        ({"upstream": 2.0}, "upstream must be a boundary"),
        ({"downstream": Wall}, "downstream must be a boundary"),
        ({"upstream": NormalDepth(0.01)}, "upstream cannot be NormalDepth"),
        ({"upstream": Rating([0, 1], [0, 1])}, "upstream cannot be Rating"),
        ({"downstream": NormalDepth()}, "does not fall.*Give the slope"),
    ],
)
def test_model(change, message):
    with pytest.raises(ValueError, match=message):
        MODEL.replace(**change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": []}, "times must be a flat list"),
        ({"times": [2, 1]}, "times must be strictly increasing"),
        ({"times": [-1, 1]}, r"times\[0\] is -1"),
        ({"times": [1, np.inf]}, r"times\[1\] is inf"),
        ({"manning": -0.01}, "manning must not be negative"),
        ({"manning": [0.03, NAN, 0.03]}, r"manning\[1\] is nan"),
        ({"manning": [0.03, 0.03]}, "manning must be one number, or one for each of the 3"),
        ({"manning": ByStretch([9.0], [0.03, 0.04])}, "stretch 1 .* holds no cell"),
        ({"sigma": -0.1}, "sigma must be at least 0"),
        ({"sigma": 1.0}, "sigma must be .* below 1"),
        ({"sigma": NAN}, "sigma must be finite"),
        ({"interval": 0}, "interval must be greater than 0"),
        ({"interval": None}, "interval must"),
        ({"interval": 1e-9}, "Choose a longer interval"),
        ({"members": 0}, "members must be a whole number"),
        ({"members": 2.5}, "members must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"perturb": "area"}, "perturb must be one of 'both', 'discharge'"),
        ({"workers": 0}, "workers must be a whole number"),
    ],
)
def test_run(change, message):
    with pytest.raises(ValueError, match=message):
        MODEL.run_ensemble(**{"times": [1], "manning": 0.03, "sigma": 0.01, "interval": 1} | change)


@pytest.mark.parametrize("end", ["upstream", "downstream"])
@pytest.mark.parametrize("span", [[0, 59], [1, 60]], ids=["ends early", "starts late"])
@pytest.mark.parametrize(
    "kind", [Discharge, Depth, Stage, lambda series: Supercritical(0.1, series)]
)
def test_a_series_shorter_than_the_run(kind, span, end):
    message = f"{end} .* covers {span[0]} to {span[1]} s, but the run needs 0 to 60 s. Extend"
    with pytest.raises(ValueError, match=message):
        MODEL.replace(**{end: kind((span, [1.0, 1.0]))}).run([60.0], 0.03)


def test_normal_depth_needs_friction():
    with pytest.raises(ValueError, match="manning must be positive at a NormalDepth outlet"):
        MODEL.replace(downstream=NormalDepth(0.01)).run([2.0], ByPeriod([1.0], [0.03, 0.0]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3.0, 6.1], 1.0), r"x must lie within the channel, 0 to 6, but x\[1\] is 6.1"),
        ((-0.1, 1.0), "x must lie within the channel"),
        ((NAN, 1.0), "x must be finite"),
        ((3.0, 0.5), "t must lie within the output times, 1 to 2"),
        ((3.0, 2.5), "t must lie within the output times"),
        ((3.0, 1.0, "level"), "quantity must be one of"),
    ],
)
def test_a_point_outside_the_results(arguments, message):
    flow = Flow(CHANNEL, np.array([1.0, 2.0]), np.ones((2, 3)), np.ones((2, 3)), None, 0)
    with pytest.raises(ValueError, match=message):
        flow.at(*arguments)


def test_an_observation_outside_the_reach():
    noise = {"sigma": 0.0, "member": 0, "interval": None, "seed": 0}
    with pytest.raises(ValueError, match=r"within the channel, 0 to 6, but x\[1\] is 7"):
        _batch.sample(MODEL, [1.0, 7.0], [1.0, 1.0], "depth", manning=[0.03], **noise)


def test_a_checked_model_cannot_be_made_bad_afterwards():
    with pytest.raises(AttributeError, match=r"replace\(courant="):
        MODEL.courant = 5.0
    for array in (MODEL.depth, MODEL.discharge, CHANNEL.x, CHANNEL.bed):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = NAN
