import matplotlib.pyplot as plt
import pytest

import browser
import screenshot


@pytest.mark.skipif(browser.find_chromium() is None, reason="needs chromium on PATH")
def test_slices_reach_the_foot_of_the_page_in_each_view(tmp_path):
    (tmp_path / "tall.html").write_text(
        "<!doctype html><style>@media (prefers-color-scheme: dark) {html {background: black}}"
        '</style><body style="margin:0;height:2000px;border-bottom:9px solid red">'
    )
    files = screenshot.photograph(tmp_path / "tall.html", tmp_path, ["dark", "phone"])
    dark, dark_foot, phone, _ = (plt.imread(file)[..., :3] for file in files)
    assert (dark.shape[1], phone.shape[1]) == (1280, 375)
    assert (dark.max(), phone.min()) == (0, 1)
    assert dark_foot[-1, 0].tolist() == [1, 0, 0]
