"""One BLAS thread for each fit.

More would compete with the other workers, and would split long sums in a way that depends on their
number, so that the last digits of a result depended on where it was computed. threadpoolctl cannot
reach Apple's Accelerate, which heeds only VECLIB_MAXIMUM_THREADS.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The limit belongs to the process, so the first thread in sets it and the last one out lifts it.
_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread for a while. Several threads may do so at once."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (It has its own BLAS, which must be loaded to be found.)

    return ThreadpoolController().select(user_api="blas")
