"""Progress on standard error, as lines or as a bar, for long work only."""

import sys
import threading
from contextlib import suppress
from typing import Any, Self

_QUIET_SECONDS, _LOG_SECONDS = 3.0, 10.0


class ProgressDisplay:
    """Lines, or a bar for messages that have a ``share`` from 0 to 1.

    It holds them back at first, so that quick work is silent and an early error stands alone.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: str | None = None
        self._last: str | None = None
        self._is_long = False
        self._bar: Any = None
        self._timer = threading.Timer(_QUIET_SECONDS, self._release)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._timer.cancel()
        with self._lock, suppress(OSError):
            self._held = None
            if self._bar is not None:
                self._bar.close()

    def __call__(self, message: str) -> None:
        if hasattr(message, "share"):
            return self._advance(message, message.share)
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

    def _advance(self, message: str, share: float) -> None:
        if self._bar is None:
            self._bar = _new_bar()
        self._bar.set_description_str(message, refresh=False)
        with suppress(OSError):
            self._bar.update(share - self._bar.n)

    def _release(self) -> None:
        with self._lock:
            self._is_long = True
            if self._held is not None:
                self._print(self._held)

    @staticmethod
    def _print(message: str) -> None:
        with suppress(OSError):  # nobody is reading; the work is still wanted
            print(f"... {message}", file=sys.stderr, flush=True)


def _new_bar() -> Any:
    from tqdm import tqdm

    watched = sys.stderr.isatty()
    return tqdm(
        total=1.0,
        bar_format="{percentage:3.0f}% |{bar:20}| {elapsed} {desc}" + ("" if watched else "\n"),
        delay=_QUIET_SECONDS,
        mininterval=0.2 if watched else _LOG_SECONDS,
        miniters=0,
        leave=False,
    )
