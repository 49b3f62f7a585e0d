"""Memory, Ctrl-C and the compiler's cache."""

import _thread
import signal
import threading
import time

import numba
import numpy as np
import pytest
from numba.core import caching, event

from rivlib.hydraulics import Channel, Model, Wall, _batch
from rivlib.hydraulics._kernel import layout, march

X = np.arange(200.0)
POND = Model(Channel.rectangular(X, 0.0, 1.0), 1.0, upstream=Wall(), downstream=Wall())


def test_work_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(_batch.Job, "run", lambda *_: pytest.fail("The run began."))
    with pytest.raises(ValueError, match=r"100,000,000,000 runs .* needs [\d,.]+ GB .* members"):
        POND.run_ensemble([1.0], 0.03, 0.01, 1.0, members=10**11)
    with pytest.raises(ValueError, match=r"A run with 1,000,000 output times .* 32,000.\d GB"):
        Model(
            Channel.rectangular(np.arange(1e6), 0.0, 1.0), 1.0, upstream=Wall(), downstream=Wall()
        ).run(np.arange(1e6), 0.03)
    with pytest.raises(ValueError, match=r"steps needs [\d,.]+ GB .* longer step"):
        POND.replace(scheme="implicit", step=1e-6).run([1e9], 0.03)


@pytest.fixture
def ctrl_c_is_heard():
    """A job started in the background inherits an ignored SIGINT, which nothing would raise."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c_is_heard")
def test_ctrl_c_stops_the_threads(monkeypatch):
    POND.run([1.0], 0.03)
    run, began, ended = _batch.Job.run, [], threading.Semaphore(0)

    def watched(job, *arguments):
        began.append(time.monotonic())
        if len(began) == 2:
            _thread.interrupt_main()
        try:
            return run(job, *arguments)
        finally:
            ended.release()

    monkeypatch.setattr(_batch.Job, "run", watched)
    with pytest.raises(KeyboardInterrupt):
        POND.run_ensemble([1e7], 0.03, 0.0, 1e7, members=16, workers=2)  # many minutes of work
    assert ended.acquire(timeout=20)
    assert ended.acquire(timeout=20)


def test_a_loop_is_made_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    loop = march.marcher.__wrapped__(layout.IMPLICIT)
    assert isinstance(loop._cache, caching.NullCache)


@pytest.mark.parametrize(("setting", "lines"), [("", 1), ("1", 0)])
def test_compiling_is_announced_once_unless_bars_are_off(setting, lines, monkeypatch, capsys):
    monkeypatch.setenv("TQDM_DISABLE", setting)
    inner = numba.njit(lambda: 1)
    loop = numba.njit(lambda: inner())
    with event.install_listener("numba:compile", march._Announcer(loop)):
        loop(), loop()
    assert "".join(capsys.readouterr()).count("rivlib is compiling") == lines
