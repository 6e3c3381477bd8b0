"""A core with its keys, as one object."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast, overload

from numpy.typing import ArrayLike

from goldcell.api.area import area
from goldcell.api.config_classes import CoreKeys, config_class
from goldcell.api.cosim import cosim
from goldcell.api.describe_core import describe_core
from goldcell.api.job import file_keys, joined, make_job, one_input, spelled
from goldcell.api.model import ModelResult, ReferenceResult, model, raw_model, reference, traced
from goldcell.api.options import ArraySource, ConfigSource, Pathlike
from goldcell.api.stream import stream
from goldcell.api.write_vectors import write_vectors
from goldcell.api.write_verilog import write_verilog
from goldcell.cores import find_core
from goldcell.errors import InputError, in_python_terms
from goldcell.refmodel.base.config import flatten_keys
from goldcell.refmodel.base.nodes import Trace
from goldcell.summaries import Rows, Summarised

K = TypeVar("K", bound=CoreKeys)
P = ParamSpec("P")
R = TypeVar("R")


def _method(
    function: Callable[Concatenate[str, P], R],
) -> Callable[Concatenate["ConfiguredCore[Any]", P], R]:
    """A function that takes a core's name, as a method with the same options."""
    call: Callable[..., R] = in_python_terms(function)

    @functools.wraps(function)
    def method(self: "ConfiguredCore[Any]", /, *arguments: P.args, **options: P.kwargs) -> R:
        return call(self._argument, *arguments, config=self._keys, **options)

    return method


class ConfiguredCore(Summarised, Generic[K]):
    """Made by :func:`goldcell.core`. Call it to run the bit-true model."""

    def __init__(self, name: Pathlike, config: ConfigSource, keys: Mapping[str, Any]) -> None:
        job = make_job(name, keys, config)
        known = job.config.key_info()
        self._argument, self._all_keys = job.core.argument, job.config.to_keys()
        # Only those that were given, so that an input can still name its own mode.
        self._keys = file_keys(config, known) | flatten_keys(keys, known)
        self.name: str = job.core.name
        self._rows: Rows = {
            "keys": [" ".join(f"{k}={spelled(v)}" for k, v in self._keys.items()) or "defaults"],
            "about": [job.core.summary],
            "takes": [f"{k}: {about}" for k, about in job.core.input_arrays.items()],
            "gives": [f"{k}: {about}" for k, about in job.core.output_arrays.items()],
        }

    @property
    def config(self) -> K:
        """Every key, in the core's class from :mod:`goldcell.configs`."""
        return cast(K, config_class(self._argument).from_keys(self._all_keys))

    def replace(self, **keys: Any) -> "ConfiguredCore[K]":
        """The same core with some keys changed."""
        return ConfiguredCore(self._argument, self._keys, keys)

    @in_python_terms
    def __call__(self, arrays: ArraySource | None = None, /, **named: ArrayLike) -> ModelResult:
        """The bit-true model. The arrays go by name, or in one dict or file."""
        return model(self._argument, self._input(arrays, named), config=self._keys)

    @in_python_terms
    def raw(self, arrays: ArraySource | None = None, /, **named: ArrayLike) -> ModelResult:
        """The bit-true model from port to port, on the raw integers of each field."""
        return raw_model(make_job(self._argument, {}, self._keys), joined(arrays, named))

    @in_python_terms
    def reference(
        self, arrays: ArraySource | None = None, /, **named: ArrayLike
    ) -> ReferenceResult:
        """The floating-point reference, in natural units. An exact core is its own."""
        return reference(make_job(self._argument, {}, self._keys, self._input(arrays, named)))

    @in_python_terms
    def trace(self, arrays: ArraySource | None = None, /, **named: ArrayLike) -> Trace:
        """Each inner node's ``values`` and ``format`` by its name, in the order of the datapath."""
        return traced(make_job(self._argument, {}, self._keys, self._input(arrays, named)))

    describe = _method(describe_core)
    stream = _method(stream)
    write_vectors = _method(write_vectors)
    write_verilog = _method(write_verilog)
    cosim = _method(cosim)
    area = _method(area)

    def _input(self, arrays: ArraySource | None, named: Mapping[str, ArrayLike]) -> ArraySource:
        return one_input(find_core(self._argument), arrays, named)

    def _summary(self) -> tuple[str, Rows]:
        return self.name, self._rows


@overload
def core(config: K, /) -> ConfiguredCore[K]: ...
@overload
def core(name: Pathlike, /, *, config: ConfigSource = None, **keys: Any) -> ConfiguredCore[Any]: ...
def core(
    name: CoreKeys | Pathlike, /, *, config: ConfigSource = None, **keys: Any
) -> ConfiguredCore[Any]:
    """A core from its name and keys, or from a class of :mod:`goldcell.configs`."""
    if not isinstance(name, CoreKeys):
        return ConfiguredCore(name, config, keys)
    if config is not None or keys:
        raise InputError(f"a {type(name).__name__} holds every key; give it alone")
    return ConfiguredCore(name.core_name, None, name.chosen_keys())
