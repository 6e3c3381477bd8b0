"""Progress on standard error, for long work only."""

import sys
import threading
from contextlib import suppress
from typing import Self

_QUIET_SECONDS = 3.0


class ProgressLines:
    """Holds lines back at first, so that quick work is silent and an early error stands alone."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: str | None = None
        self._last: str | None = None
        self._is_long = False
        self._timer = threading.Timer(_QUIET_SECONDS, self._release)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._timer.cancel()
        with self._lock:
            self._held = None

    def __call__(self, message: str) -> None:
        with self._lock:
            if message == self._last:
                return
            self._last = message
            if self._is_long:
                self._print(message)
                return
            if self._held is None:
                self._timer.start()
            self._held = message

    def _release(self) -> None:
        with self._lock:
            self._is_long = True
            if self._held is not None:
                self._print(self._held)

    @staticmethod
    def _print(message: str) -> None:
        with suppress(OSError):  # nobody is reading; the work is still wanted
            print(f"... {message}", file=sys.stderr, flush=True)
