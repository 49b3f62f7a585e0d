"""Open built pages from disk in headless Chromium, with no network."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

DESKTOP = {"width": 1280, "height": 1400}
PHONE = {"width": 375, "height": 1400}


def find_chromium() -> str | None:
    """Give the path of the first Chromium or Chrome on PATH."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """Run the browser for the length of a `with` block."""
    executable = find_chromium()
    if executable is None:
        raise SystemExit("No chromium on PATH. On Debian: apt-get install chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable) as browser,
    ):
        yield browser


def new_page(browser: Browser, viewport: dict[str, int], theme: str = "light") -> Page:
    """Open a tab that can load nothing but files."""
    page = browser.new_page(viewport=viewport, color_scheme=theme, offline=True)
    page.set_default_timeout(60_000)
    return page


def load(page: Page, path: Path, unfold: bool = True) -> None:
    """Show a file, and wait until its maths is typeset."""
    page.goto(path.resolve().as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise?.catch(() => {}) }")
    if unfold:
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    page.evaluate("async () => { await document.fonts.ready }")
