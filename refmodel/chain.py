"""The config of a chain of cores."""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.config import CoreConfig
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.streams import Layout


def _signature(layout: Layout) -> str:
    return ", ".join(f"{f.name} {f.count} x {f.format}" for f in layout.data + layout.user)


@dataclass(frozen=True, kw_only=True)
class ChainConfig(CoreConfig):
    """A subclass lists its stages' configs as fields, in the order of the signal."""

    @property
    def stages(self) -> dict[str, CoreConfig]:
        values = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, CoreConfig)}

    def validate(self) -> None:
        for (source, before), (sink, after) in itertools.pairwise(self.stages.items()):
            gives, takes = _signature(before.output_layout), _signature(after.input_layout)
            if gives != takes:
                raise InputError(f"{source} gives {gives}, but {sink} takes {takes}")

    @property
    def input_layout(self) -> Layout:
        return next(iter(self.stages.values())).input_layout

    @property
    def output_layout(self) -> Layout:
        return next(reversed(self.stages.values())).output_layout

    def derived(self) -> dict[str, Any]:
        return {
            f"{stage}.{name}": value
            for stage, config in self.stages.items()
            for name, value in config.derived().items()
        }
