"""Settings for the whole process, which a command may choose and a library may not."""

import atexit
import ctypes
import gc
import os
from collections.abc import Sequence

from goldcell.runtime.caches import user_cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # of glibc's malloc.h
_LARGEST_FROM_HEAP = 32 << 20  # the most that glibc takes
_KEPT_FREE = 128 << 20
_WITHOUT_USERS_CODE = ("tx", "rx")


def tune_process(words: Sequence[str]) -> None:
    # The libraries make a million lasting objects, which the collector would search many times.
    gc.set_threshold(50_000)
    # Frozen objects are never finalised, so a file that a user's core left open is not flushed.
    if words and words[0] in _WITHOUT_USERS_CODE:
        atexit.register(gc.freeze)
        gc.set_threshold(500_000)
    # Else matplotlib would warn, and list the fonts anew for every picture.
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", str(user_cache("matplotlib")))
    # Without this, the kernel clears the pages of each frame's arrays anew.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE)
        mallopt(_M_ARENA_MAX, 1)  # a thread's own heap gives its pages back in any case
