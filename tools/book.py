"""Execute the notebooks with papermill, then build the book from the executed copies.

The pages are always built from nothing, so none is stale.
"""

import argparse
import copy
import os
import shutil
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import nbformat
import yaml
from markdown_it import MarkdownIt
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

import notebooks
import results
from execution import TERMINAL_COLOUR, BuildError, execute, python, uses, variables
from notebooks import ROOT, tags

HIDDEN = {"check", "injected-parameters", "results"}


def build(
    root: Path, out: Path, only: list[Path], parameters: dict[str, object], *, data: bool = True
) -> None:
    """Build the book at `root`, or `only` some of its pages, into `out`/html."""
    _clear(out)
    chapters = [page for page in only if page.suffix == ".ipynb"]
    if not only:
        chapters = [path.relative_to(root) for path in notebooks.find(root)]
    execute(root, out, chapters, parameters, data=data)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder).resolve()
        _stage(root, source, only)
        executed = {chapter: notebooks.read(out / "executed" / chapter) for chapter in chapters}
        results.fill(source, executed)
        for chapter, notebook in executed.items():
            (source / chapter).parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(for_reading(notebook), source / chapter)
        html = _jupyter_book(root, source)
        for chapter in chapters:
            # The download button should give the notebook itself, checks and all.
            shutil.copyfile(root / chapter, html / "_sources" / chapter)
        shutil.move(html, out / "html")


def for_reading(executed: NotebookNode) -> NotebookNode:
    """Drop the checks and injected cells, and fold each run of solution cells into a dropdown."""
    notebook = copy.deepcopy(executed)
    # Saved widget state would make the page fetch scripts from the network.
    notebook.metadata.pop("widgets", None)
    visible = [cell for cell in notebook.cells if not tags(cell) & HIDDEN]
    notebook.cells = []
    for is_solution, run in groupby(visible, key=lambda cell: "solution" in tags(cell)):
        cells = list(run)
        if is_solution:
            for cell in cells:
                if cell.cell_type == "markdown":
                    cell.source = _headings_to_bold(cell.source)
            opening = '<details class="solution"><summary>Show the solution</summary>'
            cells = [new_markdown_cell(opening), *cells, new_markdown_cell("</details>")]
        notebook.cells += cells
    return notebook


def _headings_to_bold(markdown: str) -> str:
    # A heading opens a section, and the dropdown would end there.
    lines = markdown.split("\n")
    tokens = MarkdownIt().parse(markdown)
    for i, token in reversed(list(enumerate(tokens))):
        if token.type == "heading_open":
            lines[slice(*token.map)] = ["", f"**{tokens[i + 1].content}**", ""]
    return "\n".join(lines)


def _clear(out: Path) -> None:
    """Remove the last build's pages, so that a failed build leaves none behind."""
    html, executed = out / "html", out / "executed"
    if html.exists():
        if not executed.is_dir():
            raise BuildError(f"{html} was not made by this tool; move it, or choose another --out.")
        shutil.rmtree(html)
    executed.mkdir(parents=True, exist_ok=True)


def _stage(root: Path, source: Path, only: list[Path]) -> None:
    """Copy the configuration and the prose to the folder that Jupyter Book reads."""
    shutil.copytree(root / "book", source / "book")
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    if only:
        first, *rest = (page.with_suffix("").as_posix() for page in only)
        toc = {"format": "jb-book", "root": first}
        if rest:
            toc["chapters"] = [{"file": name} for name in rest]
        config["only_build_toc_files"] = True
        # Links to the pages left out cannot resolve; the whole build checks them.
        config["sphinx"]["config"].setdefault("suppress_warnings", []).append("myst.xref_missing")
    (source / "_config.yml").write_text(yaml.safe_dump(config))
    (source / "_toc.yml").write_text(yaml.safe_dump(toc))


def _jupyter_book(root: Path, source: Path) -> Path:
    print("Building the pages", flush=True)
    program = "from jupyter_book.cli.main import main; main()"
    options = ["-W", "-n", "--keep-going", "--quiet"]
    result = python("-c", program, "build", source, *options, environment=variables(root), cwd=root)
    if result.returncode != 0:
        log = TERMINAL_COLOUR.sub("", result.stdout).replace(f"{source}{os.sep}", "")
        raise BuildError(f"Jupyter Book failed (warnings count as errors):\n{log}")
    return source / "_build" / "html"


def _page(root: Path, name: str) -> Path:
    path = Path(name).resolve()
    folder = {".ipynb": "notebooks", ".md": "book"}.get(path.suffix)
    if not (folder and path.is_file() and path.is_relative_to(root / folder)):
        raise BuildError(f"--only {name}: give a notebook in notebooks/ or a .md page in book/.")
    return path.relative_to(root)


def _value(text: str) -> object:
    """Read True, False, None or a number as `papermill -p` does; anything else is a string."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return {"True": True, "False": False, "None": None}.get(text, text)


def main(argv: list[str] | None = None, root: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", action="extend", default=[], metavar="PAGE", help="build these alone")
    add("--out", type=Path, default=root / "_build", help="the pages go to OUT/html")
    add("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="a parameter")
    add(
        "--without-data",
        action="store_true",
        help="hide the measured files, and build the chapters that use them in OUT/without-data",
    )
    args = parser.parse_args(argv)
    out = args.out.resolve()
    try:
        only = list(dict.fromkeys(_page(root, name) for name in args.only))
        if args.without_data:
            out /= "without-data"
            only = only or [path.relative_to(root) for path in notebooks.find(root) if uses(path)]
            if not only:
                raise BuildError("--without-data: no notebook names a measured data set.")
        parameters = {name: _value(text) for name, text in args.p}
        build(root, out, only, parameters, data=not args.without_data)
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    print("Open", out / "html" / (only[0].with_suffix(".html") if only else "index.html"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
