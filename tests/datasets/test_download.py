"""Downloads, from a loopback server that stands in for every real address."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pooch
import pytest

from rivlib import RivlibWarning, datasets
from rivlib.datasets import _files
from rivlib.datasets.__main__ import main

CONTENT = {
    "cadam/G4.csv": b"\xef\xbb\xbfX,Y\n2.0,0.2,,\n1.0,0.1,,\n" + b",,,\n" * 2000,
    "cadam/G10.csv": b"X,Y\n3.0,0.3\n\n",
    "rhine/wesel.zrx": b"20160101000000 250\n",
}
FIRST = "cadam/G4.csv"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path[1:]
        self.server.asked.append(name)
        body, fault = CONTENT[name], self.server.faults.get(name)
        self.send_response(404 if fault == "gone" else 200)
        if fault != "cut, length unknown":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if fault:
            body = body[::-1] if fault == "corrupt" else body[: len(body) // 2]
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults = [], {}
        address = f"http://127.0.0.1:{server.server_port}"
        files = [
            _files.File(name, hashlib.sha256(body).hexdigest(), f"{address}/{name}")
            for name, body in CONTENT.items()
        ]
        monkeypatch.setattr(
            _files, "registry", lambda name: [f for f in files if f.name.split("/")[0] == name]
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("RIVLIB_DATA", str(tmp_path / "own"))
        monkeypatch.setenv("RIVLIB_CACHE", str(tmp_path / "cache"))
        thread = threading.Thread(target=server.serve_forever, args=[0.005])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def held(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def test_each_file_is_fetched_once_and_only_when_asked(server, tmp_path):
    assert not datasets.available("cadam")
    with pytest.raises(datasets.MissingDataError):
        datasets.load("cadam")
    assert server.asked == []
    datasets.download("rhine")
    assert server.asked == ["rhine/wesel.zrx"]
    datasets.download()
    assert sorted(server.asked) == sorted(CONTENT)
    assert held(tmp_path / "cache") == CONTENT
    assert datasets.load("cadam").to_numpy().tolist() == [
        ["G4", 19.5, 1.0, 0.1],
        ["G4", 19.5, 2.0, 0.2],
        ["G10", 25.5, 3.0, 0.3],
    ]
    assert datasets.paths("rhine") == {"wesel": tmp_path / "cache/rhine/wesel.zrx"}


@pytest.mark.parametrize("fault", ["cut", "cut, length unknown", "corrupt", "gone"])
def test_a_failed_download_leaves_no_bad_file_and_can_be_repeated(server, tmp_path, fault):
    server.faults[FIRST] = fault
    with pytest.raises(datasets.MissingDataError, match=FIRST):
        datasets.download()
    assert held(tmp_path / "cache") == {k: v for k, v in CONTENT.items() if k != FIRST}
    assert not datasets.available("cadam")
    server.faults.clear()
    datasets.download()
    assert held(tmp_path / "cache") == CONTENT


def test_ctrl_c_midway_leaves_nothing(tmp_path, monkeypatch):
    def interrupted(self, url, output, pooch):
        put(tmp_path / output, CONTENT[FIRST][:100])
        raise KeyboardInterrupt

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        datasets.download()
    assert held(tmp_path) == {}


@pytest.mark.parametrize("folder", ["own", "cache"])
def test_a_damaged_copy_is_never_used(tmp_path, folder):
    put(tmp_path / folder / FIRST, b"X,Y\n1.0,9.9\n")
    own = held(tmp_path / "own")
    with pytest.warns(RivlibWarning, match="G4.csv is damaged"):
        assert not datasets.available("cadam")
    datasets.download("cadam")
    assert datasets.paths("cadam")["G4"].read_bytes() == CONTENT[FIRST]
    assert held(tmp_path / "own") == own


def test_your_own_folder_comes_first(server, tmp_path):
    put(tmp_path / "own" / FIRST, CONTENT[FIRST])
    datasets.download("cadam")
    assert server.asked == ["cadam/G10.csv"]
    put(tmp_path / "cache" / FIRST, CONTENT[FIRST])
    assert datasets.paths("cadam")["G4"] == tmp_path / "own" / FIRST


def test_a_cache_that_cannot_be_written_is_reported(tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    with pytest.raises(datasets.MissingDataError, match="Could not download"):
        datasets.download("rhine")


def test_a_wrong_name_fetches_nothing(server):
    with pytest.raises(ValueError, match="'Rhein'"):
        datasets.download("cadam", "Rhein")
    with pytest.raises(SystemExit):
        main(["cadam", "Rhein"])
    assert server.asked == []


def test_the_command_reports_failure_then_credits(server, capsys):
    server.faults[FIRST] = "corrupt"
    assert main([]) == 1
    assert "wrong SHA-256" in capsys.readouterr().err
    server.faults.clear()
    assert main(["cadam"]) == 0
    assert "Patrick Ersing" in capsys.readouterr().out
