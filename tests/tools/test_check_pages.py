"""Each check finds a fault planted for it, and passes a sound page."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import check_pages


def output(text, kind="stream"):
    return f'<div class="cell_output"><div class="output {kind}"><pre>{text}</pre></div></div>'


SOUND = (
    '<h1 id="river">From $5 to $6</h1> <a href="#river">Up</a> <code>$x$ \\alpha</code>'
    + output("Q = 2 m3/s, within 5%, in data/jump.csv")
    + '<div style="overflow-x:auto"><p style="width:900px">A wide table</p></div>'
)
FAULTS = [
    ("raw TeX", "<p>The depth $h$.</p>"),
    ("raw TeX", "<p>\\(h\\)</p>"),
    ("raw TeX", "<figcaption>\\sigma = 0</figcaption>"),
    ("missing image", '<img src="data:image/png;base64,AAAA" alt="Torn">'),
    ("missing image", '<img src="gone.png" alt="Gone">'),
    ("missing file", '<script src="gone.js"></script>'),
    ("image without alt text", '<img src="gone.png">'),
    ("broken link", '<a href="gone.html">Gone</a>'),
    ("broken link", '<a href="sound.html#lake">No such heading</a>'),
    ("traceback", output("Traceback (most recent call last)")),
    ("warning", output("Careful", "stderr")),
    ("warning", output("fit.py:12: RuntimeWarning: overflow")),
    ("progress bar", output(" 40%|####")),
    ("stray object", output("[&lt;matplotlib.lines.Line2D at 0x7f00&gt;]")),
    ("local path", output("/home/me/gauge.csv")),
    ("local path", output("C:\\gauge.csv")),
    ("script error", "<script>undefinedFunction()</script>"),
    ("sideways scroll", '<details><p style="width:900px">Folded away</p></details>'),
]


def check(chromium, folder, **bodies):
    for name, body in bodies.items():
        (folder / f"{name}.html").write_text(f"<!doctype html><body>{body}</body>")
    return check_pages.check(chromium, folder)


@pytest.fixture(scope="module")
def problems(chromium, tmp_path_factory):
    """The report on one site that has a page for each fault, and two sound pages."""
    pages = {f"fault{number}": body for number, (_, body) in enumerate(FAULTS)}
    pages |= {"sound": SOUND, "other": '<a href="sound.html#river">On</a>'}
    return check(chromium, tmp_path_factory.mktemp("site"), **pages)


def test_sound_pages_pass(problems):
    assert [problem for problem in problems if not problem.startswith("fault")] == []


@pytest.mark.parametrize(("number", "kind"), list(enumerate(kind for kind, _ in FAULTS)))
def test_a_fault_is_found(problems, number, kind):
    assert any(problem.startswith(f"fault{number}.html: {kind}: ") for problem in problems)


def test_a_page_that_needs_the_network_is_reported_and_gets_none(chromium, tmp_path):
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/maths.js"
        problems = check(chromium, tmp_path, online=f'<script src="{url}"></script>')
        server.shutdown()
    assert problems == [f"online.html: needs the network: {url}"]
    assert not requests


def test_an_empty_folder_does_not_pass(chromium, tmp_path):
    (problem,) = check(chromium, tmp_path)
    assert "no pages" in problem
