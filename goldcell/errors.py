"""The errors that a user can cause. The command line prints them as one line and exits with 2."""

import functools
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

# A user's text in quotes, and a command to type, stay as they are.
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*"|`[^`]*`|: goldcell .*"""
_BEFORE_VALUE = r" (?=[A-Z0-9'\"]|(?!too\b)\w+(?: or | is |[;,]|$))"
_FLAG = re.compile(rf"{_QUOTED}|(?<![\w/.=-])--(?P<name>[a-z][a-z-]*)(?P<gap>{_BEFORE_VALUE})?")
_OTHER_NAMES = {
    "in": "arrays",
    "define": "defines",
    "library": "libraries",
    "parameter": "parameters",
    "tool-flag": "tool_flags",
}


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


def _with_arguments(message: str, function: Callable[..., object]) -> str:
    parameters = inspect.signature(function).parameters

    def spelled(found: re.Match[str]) -> str:
        flag, gap = found["name"] or "", found["gap"] or ""
        name = _OTHER_NAMES.get(flag, flag.replace("-", "_"))
        if name not in parameters:
            return found[0]
        if parameters[name].kind is not inspect.Parameter.KEYWORD_ONLY:
            return name + gap
        return f"{name}=True{gap}" if parameters[name].default is False else f"{name}="

    return _FLAG.sub(spelled, message)


def in_python_terms(function: Callable[P, R]) -> Callable[P, R]:
    """An error or a warning is written with flags. Through this, ``--words`` reads ``words=``."""

    @functools.wraps(function)
    def public(*arguments: P.args, **options: P.kwargs) -> R:
        try:
            result = function(*arguments, **options)
        except (InputError, ToolError) as error:
            error.args = (_with_arguments(str(error), function),)
            raise
        if warnings := getattr(result, "warnings", None):
            warnings[:] = [_with_arguments(text, function) for text in warnings]
        return result

    return public
