import pytest

import browser


@pytest.fixture(scope="module")
def chromium():
    if browser.find_chromium() is None:
        pytest.skip("needs chromium on PATH")
    with browser.chromium() as running:
        yield running
