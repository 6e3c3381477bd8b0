"""A progress bar on standard error, for work that knows how far it is."""

import sys
from contextlib import suppress
from typing import Any, Self

from goldcell.cli import progress

_LOG_SECONDS = 10.0


class ProgressBar:
    """Takes messages that have a ``share`` from 0 to 1. Quick work is silent."""

    def __init__(self) -> None:
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()

    def __call__(self, message: str) -> None:
        if self._bar is None:
            self._bar = _new_bar()
        self._bar.set_description_str(message, refresh=False)
        with suppress(OSError):  # nobody is reading; the work is still wanted
            self._bar.update(getattr(message, "share", 0.0) - self._bar.n)


def _new_bar() -> Any:
    from tqdm import tqdm

    watched = sys.stderr.isatty()
    return tqdm(
        total=1.0,
        bar_format="{percentage:3.0f}% |{bar:20}| {elapsed} {desc}" + ("" if watched else "\n"),
        delay=progress._QUIET_SECONDS,
        mininterval=0.2 if watched else _LOG_SECONDS,
        miniters=0,
        leave=False,
    )
