"""How work that comes in thousands of small pieces uses threads."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from joblib import cpu_count
from threadpoolctl import threadpool_limits


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Use as a decorator or in a ``with``.

    BLAS threads spin while they wait. On a busy machine that makes a fit tens of times slower,
    and on an idle one matrices this small gain little from them.
    """
    with threadpool_limits(1, "blas"):
        yield


def share(task: Callable[[int], None], count: int) -> None:
    """Do tasks 0 to `count` - 1, with the help of any idle cores.

    This is for tasks of a millisecond, which are over before joblib or a new thread has started.
    """
    waiting = list(range(count))

    def work() -> None:
        while True:
            try:
                number = waiting.pop()
            except IndexError:
                return
            task(number)

    pool, spare = _helpers(os.getpid())
    helpers = [pool.submit(work) for _ in range(min(count - 1, spare))]
    try:
        work()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()


@functools.cache
def _helpers(process: int) -> tuple[ThreadPoolExecutor, int]:
    """Threads that wait for work, and how many. A forked process needs its own."""
    cores = cpu_count()
    return ThreadPoolExecutor(cores, "rivlib"), cores - 1
