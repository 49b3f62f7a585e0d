"""The build, on a miniature book that has the real configuration."""

import hashlib
import shutil
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import book
import browser
import check_pages
import execution
import handouts
import notebooks
from rivlib import RivlibWarning
from rivlib.datasets import _files

ONE, TWO = Path("notebooks/part/one.ipynb"), Path("notebooks/part/two.ipynb")
ANIMATION = """
import matplotlib.pyplot as plt
from matplotlib.animation import FuncAnimation
from rivlib import plots
fig, ax = plt.subplots(figsize=(2, 1))
film = FuncAnimation(fig, ax.set_facecolor, frames=["0.1", "0.5", "0.9"], interval=50)
plots.play(film, caption="From $1 to $2.", alt="A square lightens.", data="exact")
"""
RESULT = r"""
plots.against_paper([("Table 1", "<b>40</b>", str(6 * 7), "exact", "*Luck*,\n\nmostly.")])
"""


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def write(path, *cells, parameters="full = False"):
    cells = [text(f"# Chapter {path.stem}"), code(parameters, "parameters"), *cells]
    nbformat.write(notebooks.tidied(new_notebook(cells=cells)), path)


@pytest.fixture
def root(tmp_path, monkeypatch):
    root = tmp_path / "project"
    for folder in ("notebooks/part", "rivlib/__pycache__", "data", "measured"):
        (root / folder).mkdir(parents=True)
    shutil.copytree(book.ROOT / "book/_static", root / "book/_static")
    for name in ("_config.yml", "rivlib/plots.py"):
        shutil.copy(book.ROOT / name, root / name)
    (root / "rivlib/__init__.py").touch()
    (root / "book/welcome.md").write_text("# Welcome\n\n[One](../notebooks/part/one.ipynb)\n")
    toc = "format: jb-book\nroot: book/welcome\nchapters:\n- file: notebooks/part/one\n"
    (root / "_toc.yml").write_text(toc)
    write(root / ONE)
    monkeypatch.chdir(root)
    monkeypatch.setenv("RIVLIB_DATA", "measured")
    monkeypatch.setenv("RIVLIB_CACHE", "cache")
    sha256 = hashlib.sha256(b"readings").hexdigest()
    files = {name: [_files.File(f"{name}/gauge.csv", sha256, "")] for name in ("cadam", "rhine")}
    monkeypatch.setattr(_files, "registry", lambda name: files.get(name, []))
    return root


@pytest.fixture
def runs(root, monkeypatch):
    """A function that updates two notebooks with a mock papermill, and says which it ran."""
    write(root / TWO, parameters="full = False\nmembers = 8")
    ran = {}

    def papermill(source, target, values, environment):
        ran[source.stem] = values
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)
        return "as told" if values.get("members") == 0 else None

    def update(**parameters):
        ran.clear()
        execution.execute(root, root / "_build", [ONE, TWO], parameters)
        return ran

    monkeypatch.setattr(execution, "_papermill", papermill)
    assert update() == {"one": {}, "two": {}}
    return update


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ("book/welcome.md", set()),
        ("rivlib/__pycache__/kernel.nbi", set()),
        (ONE, {"one"}),
        ("rivlib/plots.py", {"one", "two"}),
        ("data/table.csv", {"one", "two"}),
        ("requirements.txt", {"one", "two"}),
        ("measured/notes.txt", set()),
    ],
)
def test_a_change_reruns_only_what_it_affects(root, runs, changed, expected):
    with (root / changed).open("a") as file:
        file.write("\n")
    assert set(runs()) == expected
    assert not runs()


def put(path, content="readings"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)


@pytest.mark.parametrize("folder", ["measured", "cache"])
def test_measured_data_rerun_only_the_notebooks_that_use_them(root, runs, folder):
    write(root / ONE, text('Prose about "cadam" is not a use of it.'))
    write(root / TWO, code("datasets.load('cadam')"))
    runs()
    put(root / folder / "rhine/gauge.csv")
    assert not runs()
    gauge = root / folder / "cadam/gauge.csv"
    put(gauge)
    assert set(runs()) == {"two"}
    assert not runs()
    put(gauge, "altered")
    with pytest.warns(RivlibWarning, match="altered"):
        assert set(runs()) == {"two"}
    put(gauge)
    assert set(runs()) == {"two"}
    gauge.unlink()
    assert set(runs()) == {"two"}


def test_without_data_hides_both_folders_from_the_notebooks_that_use_them(root, monkeypatch):
    write(root / TWO, code('datasets.available("cadam")'))
    for folder in ("measured", "cache"):
        put(root / folder / "cadam/gauge.csv")
    seen = []

    def papermill(source, target, values, environment):
        with monkeypatch.context() as kernel:
            for name in ("RIVLIB_DATA", "RIVLIB_CACHE"):
                kernel.setenv(name, environment[name])
            seen.append((target.relative_to(root), execution.datasets.available("cadam")))
        return "before the pages are built"

    monkeypatch.setattr(execution, "_papermill", papermill)
    book.main(["--only", str(TWO)], root)
    book.main(["--without-data"], root)
    assert seen == [("_build/executed" / TWO, True), ("_build/without-data/executed" / TWO, False)]


def test_a_parameter_reaches_only_the_notebooks_that_declare_it(runs):
    assert runs(members=16) == {"two": {"members": 16}}
    assert runs() == {"two": {}}
    with pytest.raises(book.BuildError, match="sets membres"):
        runs(membres=16)


def test_a_failed_run_is_never_reused(runs):
    for _ in range(2):
        with pytest.raises(book.BuildError, match=r"two\.ipynb failed"):
            runs(members=0)
    assert runs() == {"two": {}}


def test_a_failing_check_names_the_notebook_and_leaves_no_old_pages(root, capsys):
    write(root / ONE, code("assert full is False, 'too deep'", "check"))
    for folder in ("html", "executed"):
        (root / "_build" / folder).mkdir(parents=True)
    assert book.main(["-p", "full", "True"], root) == 1
    message = capsys.readouterr().err
    assert f"{ONE} failed in code cell" in message
    assert "AssertionError: too deep" in message
    assert not (root / "_build/html").exists()


def test_a_dead_link_and_an_unlisted_chapter_fail_the_build(root, runs, capsys):
    (root / "book/welcome.md").write_text("# Welcome\n\n[Gone](gone.md)\n")
    assert book.main([], root) == 1
    message = capsys.readouterr().err
    assert "gone.md" in message
    assert "two.ipynb: WARNING: document isn't included in any toctree" in message


def test_someone_elses_html_folder_is_left_alone(root, capsys):
    (root / "site/html").mkdir(parents=True)
    assert book.main(["--out", "site"], root) == 1
    assert "choose another --out" in capsys.readouterr().err
    assert (root / "site/html").exists()


def test_only_needs_a_page_that_exists(root, capsys):
    assert book.main(["--only", "notebooks/part/three.ipynb"], root) == 1
    assert "three.ipynb: give a notebook" in capsys.readouterr().err


def test_a_chapter_reads_as_meant_in_a_browser(root, chromium):
    write(
        root / ONE,
        code(ANIMATION),
        code("plots.say(f'Full is {full}, and $x^2$.')", "remove-input"),
        text("## Exercises\n\nFirst question."),
        text("### Answer\n\n```python\n# a comment\n```", "solution"),
        code("assert 'unseen'", "check"),
        code("print(6 * 7)", "solution"),
        text("Second question."),
        text("Second answer.", "solution"),
        code(RESULT, "results"),
    )
    (root / "book/results.md").write_text("# Results\n\n## All\n\n<!-- results -->\n")
    with (root / "_toc.yml").open("a") as toc:
        toc.write("- file: book/results\n")
    assert book.main(["-p", "full", "True"], root) == 0
    html = root / "_build/html"
    assert check_pages.check(chromium, html) == []
    assert check_pages.search(chromium, html, "question", "one.html") == []
    assert "does not find" in check_pages.search(chromium, html, "weir", "one.html")[0]
    assert (html / "_sources" / ONE).read_bytes() == (root / ONE).read_bytes()

    page = browser.new_page(chromium, browser.DESKTOP)
    browser.load(page, html / ONE.with_suffix(".html"), unfold=False)
    visible = page.inner_text("article")
    assert "Full is True" in visible
    assert "From $1 to $2." in visible
    assert "Second question." in visible
    assert "42" not in visible
    assert "unseen" not in page.content()
    assert "full = True" not in visible
    first, second = page.locator("details.solution").all_text_contents()
    assert all(part in first for part in ("Answer", "# a comment", "42"))
    assert "Second answer." in second

    last_frame = page.locator(".rivlib-figure img").last
    assert not last_frame.is_visible()
    page.get_by_label("Frame").fill("2")
    assert last_frame.is_visible()
    page.get_by_role("button", name="Play").click()
    last_frame.wait_for(state="hidden")
    page.get_by_role("button", name="Pause").click()
    page.close()

    results = BeautifulSoup((html / "book/results.html").read_text("utf-8"), "html.parser")
    cells = [cell.text for cell in results.select(".rivlib-results td")]
    assert cells == ["<b>40</b>", "42", "Exact *Luck*, mostly."]
    assert "Luck" not in visible

    # The theme must not hide a fault from the page check.
    path = html / ONE.with_suffix(".html")
    faults = '<p style="width:900px">Wide</p><p class="math">\\(\\frac{1}\\) \\(\\nope\\)</p>'
    path.write_bytes(path.read_bytes().replace(b"<p>Second question.</p>", faults.encode()))
    kinds = [problem.split(": ")[1] for problem in check_pages.check(chromium, html)]
    assert kinds == ["broken TeX", "broken TeX", "sideways scroll"]


def test_a_handout_has_room_for_each_answer_and_no_answer(root):
    write(
        root / ONE,
        text("First question."),
        text("Secret.", "solution"),
        code("assert 'secret'", "check"),
        code("secret = 1", "solution"),
        code("print('Shown')", "remove-input"),
        text("Second question."),
        text("Secret.", "solution"),
        code("print('secret')", "results"),
    )
    assert handouts.main([], root) == 0
    handout = root / "_build/handouts" / ONE
    sources = [cell.source for cell in notebooks.read(handout).cells[2:]]
    room = [handouts.WORDS, handouts.CODE]
    assert sources == ["First question.", *room, "print('Shown')", "Second question.", room[0]]
    assert (root / "_build/handouts/book/welcome.md").exists()


def test_a_handout_that_needs_a_solution_fails_to_run(root, capsys):
    write(root / ONE, code("answer = 42", "solution"), code("print(answer)"))
    assert handouts.main(["--run"], root) == 1
    assert "name 'answer' is not defined" in capsys.readouterr().err


def test_handouts_that_someone_has_worked_in_are_kept(root, capsys):
    assert handouts.main([], root) == handouts.main([], root) == 0
    write(root / ONE, text("A new paragraph."))
    assert handouts.main([], root) == 0
    handout = root / "_build/handouts" / ONE
    assert "A new paragraph." in handout.read_text()
    handout.write_text("My answers")
    assert handouts.main([], root) == 1
    assert "one.ipynb" in capsys.readouterr().err
    assert handout.read_text() == "My answers"
