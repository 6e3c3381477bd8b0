"""The config of a chain of cores."""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.streams import Field, Layout

COUNTER_BITS = 32


class StatusCounter(NamedTuple):
    """The port ``status_<name>``. It grows as each frame leaves ``stage``, and wraps."""

    name: str
    stage: str
    field: str | None
    """Of that stage's ``tuser``: the frames in which it is not 0 count. With None, all do."""
    about: str
    sums: bool = False
    """Add the field's value instead."""


class StatusLevel(NamedTuple):
    """The port ``status_<name>``: that ``tuser`` field of the last frame to leave ``stage``."""

    name: str
    stage: str
    about: str


class Ports(NamedTuple):
    """Of a stage, with the ``tuser`` fields that go round it."""

    takes: Layout
    gives: Layout


def _signature(fields: tuple[Field, ...]) -> list[str]:
    return [f"{f.name} {f.count} x {f.format}" for f in fields]


def _lacking(wanted: tuple[Field, ...], layout: Layout) -> tuple[Field, ...]:
    names = {field.name for field in layout.user}
    return tuple(field for field in wanted if field.name not in names)


@dataclass(frozen=True, kw_only=True)
class ChainConfig(CoreConfig):
    """A subclass lists its stages' configs as fields, in the order of the signal.

    ``tuser`` fields join by name, and those that the next stage does not take end there.
    """

    bypassed: ClassVar[tuple[str, ...]] = ()
    """Stages that give a frame for each frame. Fields that they lack go round them."""
    counters: ClassVar[tuple[StatusCounter, ...]] = ()
    levels: ClassVar[tuple[StatusLevel, ...]] = ()

    @property
    def stages(self) -> dict[str, CoreConfig]:
        values = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, CoreConfig)}

    @property
    def ports(self) -> dict[str, Ports]:
        ports: dict[str, Ports] = {}
        wanted: tuple[Field, ...] = ()
        for name, stage in reversed(self.stages.items()):
            takes, gives = stage.input_layout, stage.output_layout
            carried = _lacking(wanted, gives) if name in self.bypassed else ()
            wanted = takes.user + _lacking(carried, takes)
            ports[name] = Ports(
                Layout(takes.data, wanted), Layout(gives.data, gives.user + carried)
            )
        return dict(reversed(ports.items()))

    @property
    def status_widths(self) -> dict[StatusCounter | StatusLevel, int]:
        ports, widths = self.ports, dict[StatusCounter | StatusLevel, int]()
        for level in self.levels:
            (field,) = (x for x in ports[level.stage].gives.user if x.name == level.name)
            widths[level] = field.format.width
        return widths | dict.fromkeys(self.counters, COUNTER_BITS)

    def validate(self) -> None:
        for (source, (_, before)), (sink, (after, _)) in itertools.pairwise(self.ports.items()):
            gives, takes = (_signature(x.data + x.user) for x in (before, after))
            if _signature(before.data) != _signature(after.data) or not set(takes) <= set(gives):
                raise InputError(
                    f"{source} gives {', '.join(gives)}, but {sink} takes {', '.join(takes)}"
                )

    @property
    def input_layout(self) -> Layout:
        return next(iter(self.ports.values())).takes

    @property
    def output_layout(self) -> Layout:
        return next(reversed(self.ports.values())).gives

    def idle_keys(self) -> dict[str, str]:
        return {
            f"{stage}.{name}": f"{stage}.{needed}"
            for stage, config in self.stages.items()
            for name, needed in config.idle_keys().items()
        }

    def derived(self) -> dict[str, Any]:
        return {
            f"{stage}.{name}": value
            for stage, config in self.stages.items()
            for name, value in config.derived().items()
        }
