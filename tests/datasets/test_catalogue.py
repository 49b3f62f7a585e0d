import re

import pytest

from rivlib import datasets
from rivlib.datasets import _files
from rivlib.datasets._catalogue import CATALOGUE


@pytest.fixture(autouse=True)
def no_data(tmp_path, monkeypatch):
    monkeypatch.delenv("RIVLIB_DATA", raising=False)
    monkeypatch.setenv("RIVLIB_CACHE", str(tmp_path))


def test_only_measured_data_can_be_absent():
    listing = datasets.names()
    assert set(listing.kind) == {"published", "measured", "simulated"}
    assert (listing.available == (listing.kind != "measured")).all()


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_data_set_says_where_it_comes_from(name):
    kind, text, files = CATALOGUE[name].kind, datasets.describe(name), _files.registry(name)
    assert text.startswith(f"{name} ({kind})")
    assert ("Credit:" in text) == (kind != "simulated")
    assert ("Licence:" in text) == bool(files) == (kind == "measured")
    for file in files:
        assert re.fullmatch("[0-9a-f]{64}", file.sha256)
        assert re.match(r"https://.*/[0-9a-f]{40}/", file.url), "not pinned to a commit"
    if kind == "simulated":
        assert CATALOGUE[name].loader is getattr(datasets, name)


@pytest.mark.parametrize("name", ["cadam", "shirakawa", "rhine", "first_mallard"])
@pytest.mark.parametrize("function", [datasets.load, datasets.paths])
def test_absent_data_name_the_remedy(function, name):
    with pytest.raises(datasets.MissingDataError, match=f"{name}.*`make data`"):
        function(name)


@pytest.mark.parametrize("function", [datasets.describe, datasets.available, datasets.paths])
@pytest.mark.parametrize("name", ["Cadam", None, ["cadam"]])
def test_a_wrong_name_is_refused(function, name):
    with pytest.raises(ValueError, match=r"name must be one of.*'cadam'"):
        function(name)
