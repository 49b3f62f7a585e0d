"""Fill the page of results against the papers from the executed notebooks."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

import yaml
from nbformat import NotebookNode

PAGE = Path("book/results.md")
MARK = "<!-- results -->"
MIME = "application/vnd.rivlib.results+json"  # what rivlib.plots.against_paper displays


def fill(source: Path, executed: dict[Path, NotebookNode]) -> None:
    """Put a table for each chapter at the mark in the staged page, in the order of the book."""
    page = source / PAGE
    if not page.exists():
        return
    toc = yaml.safe_load((source / "_toc.yml").read_text(encoding="utf-8"))
    sections = []
    for part in toc.get("parts", [toc]):
        for entry in part.get("chapters", []):
            chapter = Path(f"{entry['file']}.ipynb")
            if chapter in executed and (rows := list(_rows(executed[chapter]))):
                title = executed[chapter].cells[0].source.partition("\n")[0].lstrip("# ")
                link = f"[Read the chapter](../{chapter.as_posix()})"
                sections.append(f"### {title}\n\n{link}\n\n{_table(rows)}")
    text = page.read_text(encoding="utf-8")
    page.write_text(text.replace(MARK, "\n\n".join(sections)), encoding="utf-8")


def _rows(notebook: NotebookNode) -> Iterator[dict[str, str]]:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            yield from output.get("data", {}).get(MIME, {}).get("rows", [])


def _table(rows: list[dict[str, str]]) -> str:
    """Give each result two lines, since five columns of words do not fit a page."""
    lines = []
    for row in rows:
        # A blank line would end the block of HTML, and Markdown would take over.
        text = {name: escape(" ".join(value.split())) for name, value in row.items()}
        lines.append(
            f'<tbody><tr><th scope="row">{text["Experiment"]}</th>'
            f"<td>{text['The paper']}</td><td>{text['Ours']}</td></tr>"
            f'<tr><td colspan="3"><span class="rivlib-kind">{text["Our data"]}</span> '
            f"{text['Why they differ']}</td></tr></tbody>"
        )
    head = "<thead><tr><th>Experiment</th><th>The paper</th><th>Ours</th></tr></thead>"
    return f'<table class="rivlib-results mathjax_ignore">{head}{"".join(lines)}</table>'
