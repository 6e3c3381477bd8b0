"""The catalogue as a list, and one core's data sheet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from goldcell.api.job import Job, make_job
from goldcell.api.options import ConfigSource
from goldcell.cores import core_names, find_core
from goldcell.cores.own_file import blamed
from goldcell.records import CoreEntry, KeyEntry, Keys, Port, PortField, StatusPort
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.streams import Layout, Placed
from goldcell.results import Result
from goldcell.vectors.sets.manifest import describe_field


@dataclass(frozen=True, kw_only=True)
class CoreList(Result):
    cores: list[CoreEntry]


@dataclass(frozen=True, kw_only=True)
class DataSheet(Result):
    core: str
    summary: str
    has_rtl: bool
    keys: dict[str, KeyEntry]
    """The ``default``, ``allowed`` and ``about`` of each key."""
    loss_keys: dict[str, KeyEntry]
    """The same for the keys that say where ``run`` measures the loss."""
    config: Keys
    """Each key's value. This is a valid ``--config`` file."""
    derived: dict[str, Any]
    """Internal widths and scales."""
    inputs: Port
    """The input port's widths and fields, and the arrays that the model takes."""
    outputs: Port
    """The same for the output."""
    status: list[StatusPort]
    """A chain's counters."""


def list_cores() -> CoreList:
    """Every core, with its summary and whether it has RTL."""
    return CoreList(
        cores=[
            {"name": core.name, "summary": core.summary, "has_rtl": core.component is not None}
            for core in map(find_core, core_names())
        ]
    )


def _keys(config: type[Config]) -> dict[str, KeyEntry]:
    return {
        name: {"default": info.default, "allowed": info.kind.allowed, "about": info.about}
        for name, info in config.key_info().items()
    }


def _field(placed: Placed) -> PortField:
    field = placed.field
    described = describe_field(placed) | {"format": str(field.format), "about": field.about}
    return cast(PortField, described)


def _port(layout: Layout, arrays: Mapping[str, str]) -> Port:
    return {
        "tdata_width": layout.tdata_width,
        "tuser_width": layout.tuser_width,
        "tdata": [_field(placed) for placed in layout.placed_data],
        "tuser": [_field(placed) for placed in layout.placed_user],
        "arrays": dict(arrays),
    }


def describe_core(core: str, /, *, config: ConfigSource = None, **keys: Any) -> DataSheet:
    """A core's keys, and the widths, ports and arrays that follow from the given ones."""
    return data_sheet(make_job(core, keys, config))


def data_sheet(job: Job) -> DataSheet:
    entry = job.core
    with blamed(entry.file):
        derived = job.config.derived()
    inputs = _port(job.config.input_layout, entry.input_arrays)
    inputs["optional_arrays"] = dict(entry.optional_arrays)
    status = job.config.status_widths if isinstance(job.config, ChainConfig) else {}
    return DataSheet(
        core=entry.name,
        summary=entry.summary,
        has_rtl=entry.component is not None and not job.config.no_rtl,
        keys=_keys(entry.config),
        loss_keys=_keys(entry.loss.conditions) if entry.loss else {},
        config=job.config.to_keys(),
        derived=derived,
        inputs=inputs,
        outputs=_port(job.config.output_layout, entry.output_arrays),
        status=[
            {"name": f"status_{port.name}", "width": width, "about": port.about}
            for port, width in status.items()
        ],
    )
