"""Photograph a built page in slices, in the light theme, the dark theme and at phone width."""

import argparse
from pathlib import Path

from browser import DESKTOP, PHONE, chromium, load, new_page

VIEWS = {"light": (DESKTOP, "light"), "dark": (DESKTOP, "dark"), "phone": (PHONE, "light")}
OVERLAP = 120  # px shared by neighbouring slices, since the theme's header covers the top of each


def photograph(path: Path, out: Path, views: list[str], unfold: bool = True) -> list[Path]:
    """Write `out`/PAGE-VIEW-NN.png from the top of the page down, and list the files."""
    out.mkdir(parents=True, exist_ok=True)
    files = []
    with chromium() as browser:
        for view in views:
            for old in out.glob(f"{path.stem}-{view}-[0-9][0-9].png"):
                old.unlink()
            viewport, theme = VIEWS[view]
            page = new_page(browser, viewport, theme)
            load(page, path, unfold)
            height = page.evaluate("document.documentElement.scrollHeight")
            tops = range(0, height - OVERLAP, viewport["height"] - OVERLAP)
            for number, top in enumerate(tops, start=1):
                page.evaluate("top => scrollTo({top, behavior: 'instant'})", top)
                files.append(out / f"{path.stem}-{view}-{number:02}.png")
                page.screenshot(path=files[-1], animations="disabled")
            page.close()
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path, help="an .html file")
    parser.add_argument("out", type=Path, help="the folder for the PNG files")
    parser.add_argument("--view", choices=VIEWS, action="append", help="all three by default")
    parser.add_argument("--folded", action="store_true", help="leave the dropdowns shut")
    args = parser.parse_args()
    if not args.page.is_file():
        parser.error(f"{args.page} does not exist; build the book first")
    print(*photograph(args.page, args.out, args.view or list(VIEWS), not args.folded), sep="\n")


if __name__ == "__main__":
    main()
