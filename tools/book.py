"""Execute the notebooks with papermill, then build the book from the executed copies.

A notebook runs again only when something it depends on has changed. The pages are always built
from nothing, so none is stale.
"""

import argparse
import copy
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import nbformat
import papermill
import yaml
from markdown_it import MarkdownIt
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

import notebooks
from notebooks import ROOT, tags
from rivlib import datasets

NOTEBOOKS_AT_ONCE = 2
HIDDEN = {"check", "injected-parameters", "results"}
TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class BuildError(Exception):
    """The book cannot be built; the message says where and why."""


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
        for chapter in chapters:
            page = for_reading(notebooks.read(out / "executed" / chapter))
            (source / chapter).parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(page, source / chapter)
        html = _jupyter_book(root, source)
        for chapter in chapters:
            # The download button should give the notebook itself, checks and all.
            shutil.copyfile(root / chapter, html / "_sources" / chapter)
        shutil.move(html, out / "html")


def execute(
    root: Path, out: Path, chapters: list[Path], parameters: dict[str, object], *, data: bool = True
) -> None:
    """Bring the copies in `out`/executed up to date. Each takes the parameters it declares.

    If `data` is false, the notebooks find no measured files, even on a machine that has them.
    """
    declared = {chapter: _declared(root / chapter) for chapter in chapters}
    if unknown := set(parameters).difference(*declared.values()):
        raise BuildError(f"No notebook's parameters cell sets {', '.join(sorted(unknown))}.")
    environment = _environment(root)
    if not data:
        environment |= {"RIVLIB_DATA": "", "RIVLIB_CACHE": str(out / "no-data")}
    shared = _digest([root / "rivlib", root / "data", root / "requirements.txt"])
    # On a new machine the first import reports that it is listing fonts: keep that off a page.
    import matplotlib.font_manager  # noqa: F401

    def update(chapter: Path) -> str | None:
        values = {name: parameters[name] for name in parameters.keys() & declared[chapter]}
        # A measured file counts only if it has its pinned hash, so any change shows as absence.
        found = [name for name in uses(root / chapter) if data and datasets.available(name)]
        fingerprint = json.dumps([shared, _digest([root / chapter]), values, found], sort_keys=True)
        target = out / "executed" / chapter
        stamp = target.with_suffix(".inputs")
        if target.exists() and stamp.exists() and stamp.read_text() == fingerprint:
            print(f"{chapter}: unchanged", flush=True)
            return None
        stamp.unlink(missing_ok=True)
        print(f"{chapter}: running", flush=True)
        start = time.perf_counter()
        if failure := _papermill(root / chapter, target, values, environment):
            return f"{chapter} failed {failure}"
        stamp.write_text(fingerprint)
        print(f"{chapter}: ran in {time.perf_counter() - start:.0f} s", flush=True)
        return None

    with ThreadPoolExecutor(NOTEBOOKS_AT_ONCE) as pool:
        failures = [failure for failure in pool.map(update, chapters) if failure]
    if failures:
        raise BuildError("\n\n".join(failures))


def uses(path: Path) -> list[str]:
    """List the measured data sets whose names a notebook's code has in quotes."""
    cells = notebooks.read(path).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    measured = datasets.names().query("kind == 'measured'").index
    return [name for name in measured if re.search(rf"""["']{name}["']""", code)]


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


def _declared(path: Path) -> set[str]:
    notebooks.read(path)  # names the file if it is broken, as papermill does not
    return set(papermill.inspect_notebook(str(path)))


def _environment(root: Path) -> dict[str, str]:
    environment = os.environ | {
        "JUPYTER_PREFER_ENV_PATH": "1",
        "PYTHONPATH": str(root),
        "PYTHONUTF8": "1",
        "RIVLIB_STATIC": "1",
        "TQDM_DISABLE": "1",
    }
    if measured := environment.get("RIVLIB_DATA"):
        # Each notebook runs in its own folder, as it does in JupyterLab.
        environment["RIVLIB_DATA"] = str(Path(measured).expanduser().resolve())
    return environment


def _digest(paths: Iterable[Path]) -> str:
    """Hash the names and contents of files, and of all the files in folders."""
    digest = hashlib.sha256()
    for path in paths:
        for file in [path, *sorted(path.rglob("*"))]:
            name = file.relative_to(path)
            if file.is_file() and "__pycache__" not in name.parts:
                digest.update(name.as_posix().encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def _python(
    *arguments: object, environment: dict[str, str], cwd: Path
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=environment,
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )


def _papermill(
    source: Path, target: Path, values: dict[str, object], environment: dict[str, str]
) -> str | None:
    """Execute one notebook; if it fails, say where."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    options = ["--kernel", "python3", "--no-progress-bar", "--start-timeout", "180"]
    if values:
        options += ["--parameters_yaml", yaml.safe_dump(values)]
    result = _python(
        "-m", "papermill", source, target, *options, environment=environment, cwd=source.parent
    )
    if result.returncode == 0:
        return None
    for cell in notebooks.read(target).cells if target.exists() else []:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                traceback = TERMINAL_COLOUR.sub("", "\n".join(output.traceback))
                return f"in code cell {cell.execution_count} (see {target}):\n{traceback}"
    return f"with no Python error; papermill ended with:\n{result.stdout[-2000:]}"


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
    result = _python(
        "-c", program, "build", source, *options, environment=_environment(root), cwd=root
    )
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
