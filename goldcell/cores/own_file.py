"""A user's whole core, from a Python file that they name in place of a core."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import fields, replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.vectors.io.input_files import opened, read_text

_MAX_FILE_BYTES = 4 << 20


@contextmanager
def blamed(file: Path | None) -> Iterator[None]:
    """Turn a failure in a user's file into one line. What it prints stays out of the JSON."""
    if file is None:
        yield
        return
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        text = " ".join(str(error).split())[:300]
        if isinstance(error, SyntaxError) and error.filename == str(file):
            lines, text = [error.lineno], error.msg
        # The file's own refusal of a key or an input is no fault of the file.
        refusal = isinstance(error, InputError) and frames[-1].filename == str(file)
        if refusal or not lines:
            raise
        # Amaranth would go on to complain of each part that the failure left unused.
        warnings.filterwarnings("ignore", ".* created but never used")
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{str(file)!r}, line {lines[-1]}: {kind}{text}") from None


def _guarded(file: Path, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        with blamed(file):
            return function(*arguments)

    return call


@lru_cache(maxsize=16)
def _core_of(file: Path, source: str) -> Core[Any]:
    module = ModuleType(f"goldcell_own_core_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    with blamed(file):
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    core = getattr(module, "CORE", None)
    if not isinstance(core, Core):
        raise InputError(f"{str(file)!r} must set CORE = define_core(...)")
    functions = {
        item.name: _guarded(file, value)
        for item in fields(core)
        if callable(value := getattr(core, item.name)) and item.name != "config"
    }
    return replace(core, file=file, **functions)  # type: ignore[arg-type]


def load_core(file: Path) -> Core[Any]:
    """Runs the file. Only a path that the user gave may come here."""
    with opened(file) as stream:
        source = read_text(stream, _MAX_FILE_BYTES)
    return _core_of(file, source)
