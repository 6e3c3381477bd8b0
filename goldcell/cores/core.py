"""What the commands need to know of a core."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.config import Config, CoreConfig
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.nodes import Tracer
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Chunked, Stream, StreamResult

C = TypeVar("C", bound=CoreConfig)


def on_demand(name: str) -> Callable[..., Any]:
    """Calls ``module:attribute``, which is imported only then, as RTL and links load slowly."""
    return lambda *arguments: resolve_name(name)(*arguments)


@dataclass(frozen=True)
class LossMeasure(Generic[C]):
    """How ``run`` measures the dB that a core's arithmetic loses."""

    conditions: type[Config]
    """Keys that say where to measure; ``run`` takes them beside the core's own."""
    measure: Callable[[C, Any, int], Loss]
    """(config, conditions, seed) to the loss against floating point."""
    curve: Callable[[C, Any, int, Mapping[str, Any]], list[Loss]] | None = None
    """The same and that loss's JSON, to rougher losses of its mode at other C/Ns."""


@dataclass(frozen=True)
class CellInput:
    """Of a demapper, or a chain that begins with one. The functions take that demapper's config."""

    floating: Callable[..., Reals]
    """(config, a frame's ``tuser``, ``y``, ``h``, ``noise_var``) to max-log's ``[cell, bit]``."""
    llr_step: Callable[[Any, Mapping[str, int]], float] = lambda config, mode: config.llr_step
    """(config, a frame's ``tuser``) to the natural-log LLR of one raw step."""
    any_scale: Callable[[Any], bool] = lambda config: False
    """Whether its LLRs declare no scale, as hard decisions do not."""


@dataclass(frozen=True, kw_only=True)
class Core(Generic[C]):
    """One catalogue entry. Adding one touches no command, bench or flow."""

    name: str
    summary: str
    config: type[C]
    revision: int = 1
    """Of the arithmetic. Raise it when the same keys and port input give other bits."""
    stages: Sequence["Core[Any]"] = ()
    """The cores of a chain."""

    model: Callable[[C, Stream], StreamResult]
    """The bit-true model, from port to port."""
    stimulus: Callable[[C, int, int | None], Stream]
    """(config, seed, roughly how many words or None) to an input that includes the corners."""

    input_arrays: Mapping[str, str]
    """Name and description of each array that a user's file must hold."""
    optional_arrays: Mapping[str, str] = field(default_factory=dict)
    other_names: tuple[str, ...] = ()
    """Optional arrays that may stand in place of a core's one input array."""
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """For an array with more than a number in each row: a text table's columns, in its shape."""
    output_arrays: Mapping[str, str]
    mode_keys: tuple[str, ...] = ()
    """Keys that a user's file may store as scalars. A config value of ``any`` accepts them all."""
    to_stream: Callable[[C, Arrays], tuple[Stream, Mapping[str, int]]]
    """Check a user's arrays and quantise them for the input port; also counts saturations."""
    model_arrays: Callable[[C, Arrays], ArrayResult]
    """The model from a user's arrays to the output arrays."""
    reference: Callable[[C, Arrays], Arrays] | None = None
    """The same in floating point. None if the core is exact, or if its ``cells`` give it."""
    chunked: Callable[[C], Chunked] | None = None
    """The same a piece at a time, for a core whose frame may be an endless stream."""
    tracer: Tracer[C] | None = None
    """Its inner nodes, from the plain twin."""
    cells: CellInput | None = None
    """If it takes ``y``, ``h`` and ``noise_var``, which a gain control then brings to its port."""
    cautions: Mapping[str, str] = field(default_factory=dict)
    """What to tell a user whose input sets off a count of this name."""

    component: Callable[[C], Any] | None = None
    """Builds the Amaranth component, importing Amaranth only then. None if model-only."""
    busy_cycles: Callable[[C], int] = lambda config: 0
    """A bound on the clocks for which the core may work on a frame with no word moving."""
    loss: LossMeasure[C] | None = None
    file: Path | None = None
    """Where a user's own core came from."""

    @property
    def total_revision(self) -> int:
        """What a vector set stores. A chain's rises with that of any stage."""
        return self.revision + sum(stage.total_revision - 1 for stage in self.stages)

    @property
    def argument(self) -> str:
        """What names this core in a command."""
        if self.file is None:
            return self.name
        return f"./{self.file}" if str(self.file).startswith("-") else str(self.file)
