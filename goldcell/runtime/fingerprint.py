"""A digest of all the code and constants that numba compiles into a kernel.

It follows the names that the kernel uses, through every function that it calls, in any module. It
reads what Python has loaded and no file, so neither a date nor an edit during a run can mislead it.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import lru_cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

# Their versions stand for their code.
_LIBRARIES = sys.stdlib_module_names | {"numba", "llvmlite", "numpy"}
_PLAIN = str | bytes | int | float | complex | range | slice | np.generic | np.dtype | None


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> Iterator[str]:
    """Globals and attributes alike, with those of the functions inside."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _used(scope: Mapping[str, Any], names: list[str], within: tuple[Any, ...] = ()) -> list[Any]:
    """The values that these names find, also as ``module.name``."""
    found = []
    for name in filter(scope.__contains__, names):
        value = scope[name]
        if not isinstance(value, ModuleType) or _is_library(value.__name__):
            found.append((name, value))
        elif value not in within:
            found.append((name, _used(vars(value), names, (*within, value))))
    return found


def _function_parts(function: FunctionType) -> list[Any]:
    code, scope = function.__code__, dict(function.__globals__)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            scope[name] = cell.cell_contents
    used = _used(scope, sorted({*_names(code), *code.co_freevars}))
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__module__, function.__qualname__, code, defaults, used]


def _class_parts(kind: type) -> list[Any]:
    members = {
        name: value
        for name, value in vars(kind).items()
        if inspect.isfunction(value) or not name.startswith("_") or name == "_fields"
    }
    model = default_manager._handlers.get(kind)
    return [kind.__module__, kind.__qualname__, kind.__bases__, members, model]


def _type_parts(kind: Any) -> list[Any]:
    """The name of an argument's type leaves out a named tuple's fields, and a function's code."""
    if isinstance(kind, types.Dispatcher):
        return [kind.dispatcher]
    if isinstance(kind, types.Function):
        return [kind.typing_key]
    if isinstance(kind, types.BaseTuple):
        return [getattr(kind, "instance_class", None), kind.types]
    return [str(kind)]


def _parts(value: Any) -> list[Any]:
    match value:
        case tuple() | list():
            return list(value)
        case Mapping():
            return list(value.items())
        case set() | frozenset():
            return sorted(_Walk(item).digest.digest() for item in value)
        case np.ndarray():
            return [value.dtype, value.shape, value.strides, value.tobytes()]
        case CodeType():
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_consts, arguments, names]
        case Dispatcher():
            return [value.py_func, value.targetoptions, value.locals]
        case _Intrinsic():
            return [value._defn]
        case types.Type():
            return _type_parts(value)
        case ir.Type() | ir.Constant() | Enum():
            return [str(value), getattr(value, "value", None)]
        case partial():
            return [value.func, value.args, value.keywords]
        case property():
            return [value.fget]
        case ModuleType() | np.ufunc():
            return [value.__name__]
        case FunctionType() if not _is_library(value.__globals__.get("__name__")):
            return _function_parts(value)
        case type() if not _is_library(value.__module__):
            return _class_parts(value)
        case object(__wrapped__=inner) | object(__func__=inner):
            return [inner, getattr(value, "__self__", None)]
        case object(__qualname__=name):
            return [getattr(value, "__module__", None), name]
        case object(__dict__=attributes):
            return [attributes]
    return [repr(value)]


class _Overload(NamedTuple):
    target: Any
    function: Any
    options: Any


@lru_cache(maxsize=1)
def _overloads(count: int) -> list[_Overload]:
    """What ``@overload`` and ``register_jitable`` have registered. numba's list only grows."""
    return [
        _Overload(target, function, template._jit_options)
        for target, kind in builtin_registry.globals[:count]
        for template in getattr(kind, "templates", ())
        if (function := getattr(template, "_overload_func", None))
        and not (
            _is_library(function.__module__) and _is_library(getattr(target, "__module__", None))
        )
    ]


class _Walk:
    def __init__(self, *values: Any) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._modules: set[str] = set()
        self.add(values)

    def _note(self, text: str) -> None:
        self.digest.update(f"{len(text)} {text}".encode())

    def add(self, value: Any) -> None:
        if isinstance(value, bytes):
            self._note(f"bytes {hashlib.sha256(value).hexdigest()}")
        elif isinstance(value, _PLAIN):
            self._note(repr(value))
        elif id(value) in self._seen:
            self._note(f"again {self._seen[id(value)][0]}")
        else:
            if callable(value):  # only these can lead back to themselves
                self._seen[id(value)] = len(self._seen), value
            if isinstance(value, FunctionType) and not _is_library(value.__module__):
                self._modules.add(str(value.__module__))
            parts = _parts(value)
            self._note(f"{type(value).__qualname__} {len(parts)}")
            for part in [*parts, *([type(value)] * (not _is_library(type(value).__module__)))]:
                self.add(part)

    def _reaches(self, overload: _Overload) -> bool:
        """The overload of an operator stands beside the type that it serves."""
        if _is_library(getattr(overload.target, "__module__", None)):
            return overload.function.__module__ in self._modules
        return id(overload.target) in self._seen

    def add_overloads(self) -> None:
        """No name leads to these, and they may lead to more."""
        waiting = _overloads(len(builtin_registry.globals))
        while reached := list(filter(self._reaches, waiting)):
            waiting = [overload for overload in waiting if not self._reaches(overload)]
            # In an order that does not hang on which modules were imported, or how often.
            by_digest = {_Walk(*overload).digest.digest(): overload for overload in reached}
            self.add([tuple(by_digest[digest]) for digest in sorted(by_digest)])


def fingerprint(*values: Any) -> str:
    """The same in every process that would compile the same machine code from them."""
    walk = _Walk(*values)
    walk.add_overloads()
    return walk.digest.hexdigest()
