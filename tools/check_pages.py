"""Open every built page in Chromium with no network, and report what a reader would trip on.

Sphinx sees none of this: broken TeX, for one, builds without a warning.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from playwright.sync_api import Browser, Page

from browser import DESKTOP, PHONE, chromium, load, new_page
from notebooks import ROOT

RAW_TEX = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[]|\$\$|\$[^\s$](?:[^$]*[^\s$])?\$")
IN_OUTPUTS = {
    "traceback": re.compile(r"Traceback \(most recent call last\)"),
    "warning": re.compile(r":\d+: \w*Warning: "),
    "progress bar": re.compile(r"\d+%\||\d(?:[a-z]+/s|s/[a-z]+)\]"),
    "stray object": re.compile(r" at 0x[0-9a-fA-F]+>|<Figure size |<Axes: "),
    "local path": re.compile(
        r"(?<![\w.])/(?:home|mnt|opt|private|root|tmp|usr|var|Users)/|\b[A-Z]:\\|site-packages|"
        + re.escape(str(ROOT))
    ),
}
SEARCH = ("Froude", "equations.html")
# MathJax marks bad syntax with mjx-merror, but an unknown command only with red text.
BROKEN_TEX = "mjx-merror, mjx-mtext[style*='color: red']"
PROSE = """() => {
    const body = document.body.cloneNode(true);
    body.querySelectorAll('pre, code, script, style, mjx-container').forEach(e => e.remove());
    return body.textContent;
}"""


def check(browser: Browser, html: Path) -> list[str]:
    """List the problems of all the pages under `html`, each after the name of its page."""
    html = html.resolve()
    found: list[tuple[Path, str]] = []
    links, anchors = {}, {}
    with new_page(browser, DESKTOP) as page:
        problems = _watch(page)
        for path in _pages(html):
            load(page, path)
            problems += _content_problems(page)
            links[path] = _each(page, "a[href]", "e.href")
            anchors[path] = {"", "top", *_each(page, "[id]", "e.id")}
            page.set_viewport_size(PHONE)
            if (excess := page.evaluate("document.documentElement.scrollWidth - innerWidth")) > 0:
                problems.append(f"sideways scroll: {excess} px too wide for a phone")
            page.set_viewport_size(DESKTOP)
            found += [(path, problem) for problem in problems]
            problems.clear()
    if not links:
        return [f"{html}: no pages; build the book first"]
    for path, urls in links.items():
        found += [(path, f"broken link: {url}") for url in urls if _broken(url, html, anchors)]
    lines = (f"{path.relative_to(html).as_posix()}: {problem}" for path, problem in found)
    return sorted({line.replace(f"{html.as_uri()}/", "") for line in lines})


def search(browser: Browser, html: Path, word: str, expected: str) -> list[str]:
    """Search as a reader would, and say so unless a result leads to the page expected."""
    with new_page(browser, DESKTOP) as page:
        load(page, html / "search.html")
        box = page.locator("main input[name=q]:visible").first
        box.fill(word)
        box.press("Enter")
        page.locator(".search-summary", has_text=re.compile("finished|did not match")).wait_for()
        found = _each(page, "ul.search a", "e.pathname")
    if any(path.endswith(expected) for path in found):
        return []
    return [f"search.html: a search for {word!r} does not find {expected}"]


def _pages(html: Path) -> Iterator[Path]:
    for path in sorted(html.rglob("*.html")):
        is_asset = path.relative_to(html).parts[0].startswith("_")
        is_redirect = path.read_bytes().lstrip().lower().startswith(b'<meta http-equiv="refresh"')
        if not (is_asset or is_redirect):
            yield path


def _watch(page: Page) -> list[str]:
    """Give a list that fills as the page fails to load things or to run its scripts."""
    problems = []

    def failed(request):
        kind = "missing file" if request.url.startswith("file:") else "needs the network"
        problems.append(f"{kind}: {request.url}")

    def threw(error):
        # Jupyter Book writes the settings of Thebe, which the book does not use, twice.
        if "THEBE_JS_URL" not in error.message:
            problems.append(f"script error: {error.message}")

    page.on("requestfailed", failed)
    page.on("pageerror", threw)
    return problems


def _each(page: Page, selector: str, expression: str = "e.textContent") -> list:
    return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


def _content_problems(page: Page) -> Iterator[str]:
    for tex in _each(page, BROKEN_TEX, "e.closest('mjx-container').textContent"):
        yield f"broken TeX: {_brief(tex)}"
    for match in RAW_TEX.finditer(page.evaluate(PROSE)):
        yield f"raw TeX: {_around(match)}"
    for source, width, has_alt in _each(page, "img", "[e.src, e.naturalWidth, !!e.alt]"):
        if not width:
            yield f"missing image: {source[:200]}"
        if not has_alt:
            yield f"image without alt text: {source[:200]}"
    for text in _each(page, ".cell_output .stderr"):
        yield f"warning: {_brief(text)}"
    for text in _each(page, ".cell_output"):
        for kind, pattern in IN_OUTPUTS.items():
            if match := pattern.search(text):
                yield f"{kind}: {_around(match)}"


def _broken(url: str, html: Path, anchors: dict[Path, set[str]]) -> bool:
    parts = urlsplit(url)
    if parts.scheme != "file":
        return False
    target = Path(url2pathname(parts.path))
    if not (target.is_relative_to(html) and target.is_file()):
        return True
    return target in anchors and unquote(parts.fragment) not in anchors[target]


def _brief(text: str) -> str:
    return " ".join(text.split())[:100]


def _around(match: re.Match) -> str:
    return _brief(match.string[max(match.start() - 20, 0) : match.end() + 40])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("html", nargs="?", type=Path, default=ROOT / "_build" / "html")
    html = parser.parse_args(argv).html
    with chromium() as browser:
        problems = check(browser, html)
        if any(html.rglob(SEARCH[1])):
            problems += search(browser, html, *SEARCH)
    print(*problems, f"{len(list(_pages(html)))} pages, {len(problems)} problems", sep="\n")
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
