"""numba's ``njit`` with a cache that cannot go stale.

numba's own cache watches only the file of the kernel, though it compiles in code and constants from
others. It also trusts its files, and fails where it cannot write.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from goldcell.runtime.caches import Cache, cache_folder, cache_key, is_writable
from goldcell.runtime.fingerprint import fingerprint

_MAX_BYTES = 256 << 20
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__


def _caches() -> Iterator[Cache]:
    """In numba's order: its own setting, beside the sources, then with the user's other caches."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    first = Path(chosen, "goldcell") if chosen else Path(__file__).parent / "__pycache__"
    yield Cache(first / "kernels", _MAX_BYTES, ".nbc")
    if not is_writable(first / "kernels"):
        yield Cache(cache_folder() / "kernels", _MAX_BYTES, ".nbc")


class _KernelCache(NullCache):
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def _key(self, signature: Any, codegen: Any) -> str:
        processor = repr(codegen.magic_tuple())
        return cache_key([*_VERSIONS, processor, fingerprint(self._dispatcher, signature)])

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._key(signature, context.codegen())
        stored = next(filter(None, (cache.fetch(key) for cache in _caches())), None)
        return stored and CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses, good in this process alone
            *_, cache = _caches()
            cache.store(self._key(signature, result.codegen), dumps(result._reduce()))


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Use this in place of ``njit(cache=True)``. The options are ``njit``'s."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _KernelCache(dispatcher)
        return dispatcher

    return decorate
