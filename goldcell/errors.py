"""The errors that a user can cause. The command line prints them as one line and exits with 2."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A key, value, file or array that goldcell cannot use. The message is one line."""


class ModelOnly(InputError):
    """RTL was asked of a design that has only a model."""


class ToolError(RuntimeError):
    """An outside tool is missing or could not do its job. The message is one line."""


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """An InputError raised meanwhile says where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
