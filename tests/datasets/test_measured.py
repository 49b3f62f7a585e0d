"""The real files, where this machine has them, and the readers on files made here."""

import json

import numpy as np
import pytest

from rivlib import datasets, hydraulics
from rivlib.datasets import _survey


def needs(name):
    return pytest.mark.skipif(not datasets.available(name), reason=f"no {name}: run `make data`")


@needs("cadam")
def test_the_cadam_wave_reaches_the_gauges_in_order():
    table = datasets.load("cadam")
    assert list(table) == ["gauge", "x", "t", "depth"]
    assert table.depth.between(0.01, 0.75).all()
    assert table.groupby("gauge").t.is_monotonic_increasing.all()
    still = np.where(table.gauge == "G20", 0.17, 0.0)
    arrival = table[table.depth > still].groupby("x").t.min()
    assert arrival.index.tolist() == [19.5, 25.5, 28.5, 35.5]
    assert arrival.is_monotonic_increasing


@needs("shirakawa")
def test_the_shirakawa_runs_down_to_the_sea():
    survey = datasets.load("shirakawa")
    channel = hydraulics.Channel.from_sections(survey.x, survey.sections, banks=survey.banks)
    assert (len(channel), survey.x[0], survey.x[-1]) == (82, 0, 17800)
    assert channel.bed[-1] < 0 < 10 < channel.bed[0]
    assert survey.flood.t.tolist() == [3600 * hour for hour in range(31)]
    assert survey.flood.inflow.max() == pytest.approx(2242, abs=1)
    assert str(survey.flood.inflow.idxmax().date()) == "2012-07-12"


@pytest.mark.parametrize(
    ("name", "key", "word"),
    [
        pytest.param("rhine", "koblenz", b"KOBLENZ", marks=needs("rhine")),
        pytest.param("first_mallard", "mallard_stage", b"USGS", marks=needs("first_mallard")),
    ],
)
def test_gauge_files_are_found_by_name(name, key, word):
    assert word in datasets.paths(name)[key].read_bytes()[:3000].upper()


def test_a_slanting_section_is_projected_cut_and_freed_of_its_overhang(tmp_path):
    shape = [(0, 1), (5, 4), (10, 2), (9, 0), (20, 0), (20, 2), (25, 4), (30, 1)]

    def feature(km, lift):
        points = [[700 + 0.6 * s, -90 - 0.8 * s, z + lift] for s, z in shape]
        parts = [{"coordinates": points[a:b]} for a, b in ((1, 3), (2, 6), (5, 7))]
        properties = {"name": km, "calc-input": {"point-data": parts}, "indexSubsectMain": 1}
        return {"properties": properties, "geometry": {"coordinates": points}}

    sections, flood = tmp_path / "sections.geojson", tmp_path / "flood.csv"
    sections.write_text(json.dumps({"features": [feature("-0.1", 0), feature("0.3", 1)]}))
    flood.write_text("date,q,z\n2001-01-01 23:00,5,1\n2001-01-02 01:00,7,2\n")
    survey = _survey.read_shirakawa(sections, flood)
    assert survey.x.tolist() == [0, 400]
    assert survey.sections[0].tolist() == [[5, 5], [10, 3], [10, 1], [20, 1], [20, 3], [25, 5]]
    np.testing.assert_array_equal(survey.points[1], shape)
    assert survey.banks.tolist() == [[10, 20]] * 2
    assert survey.flood.to_numpy().tolist() == [[0, 5, 1], [7200, 7, 2]]


@pytest.mark.parametrize("seed", range(5))
def test_the_stand_in_has_a_real_surveys_faults_and_its_sections_do_not(seed):
    survey, again, other = map(datasets.simulated_survey, (seed, seed, seed + 1))
    np.testing.assert_array_equal(survey.points, again.points)
    assert not np.allclose(survey.banks, other.banks)
    assert sum((np.diff(points[:, 0]) < 0).any() for points in survey.points) == 5
    for section, (left, right) in zip(survey.sections, survey.banks, strict=True):
        assert (np.diff(section[:, 0]) >= 0).all()
        assert section[0, 0] < left < section[section[:, 1].argmin(), 0] < right < section[-1, 0]
        assert section[[0, -1], 1].min() > section[1:-1, 1].max()


@needs("rhine")
def test_the_rhine_loads_in_metres():
    rhine = datasets.load("rhine")
    assert list(rhine) == ["koblenz", "wesel", "basel", "philippsburg"]
    assert (len(rhine), rhine.koblenz.max(), rhine.wesel.isna().sum()) == (98_304, 7.53, 1678)


@needs("first_mallard")
def test_first_mallard_keeps_its_months_apart():
    creek = datasets.load("first_mallard")
    assert creek.index.is_unique and creek.index.is_monotonic_increasing
    assert creek.stage[creek.part == "train"].mean() == pytest.approx(8.0558, abs=5e-5)
    assert set(creek.index.month[creek.part == "test"]) == {9}
