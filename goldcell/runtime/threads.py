"""How the signal chains use the cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Made = TypeVar("Made")

_controller = cache(ThreadpoolController)


def plain_blas() -> AbstractContextManager[Any]:
    """BLAS's own threads gain nothing on small matrices, and its rounding varies with them."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


def overlapped(work: Callable[[Item], Made], items: Iterable[Item]) -> Iterator[Made]:
    """``map``, with each item worked on in a second thread while the next is made."""
    pending: Future[Made] | None = None
    with ThreadPoolExecutor(1) as pool:
        try:
            for item in items:
                done, pending = pending, pool.submit(work, item)
                del item
                if done:
                    try:
                        made = done.result()
                    except Exception:
                        pending = None
                        raise
                    yield made
        except Exception:
            if pending:  # what was made before the fault is still wanted
                yield pending.result()
            raise
        if pending:
            yield pending.result()
