"""Keep linear algebra on one thread, where a fit makes thousands of small solves."""

import contextlib
from collections.abc import Iterator

from threadpoolctl import threadpool_limits


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Use as a decorator or in a ``with``.

    BLAS threads spin while they wait. On a busy machine that makes a fit tens of times slower,
    and on an idle one matrices this small gain little from them.
    """
    with threadpool_limits(1, "blas"):
        yield
