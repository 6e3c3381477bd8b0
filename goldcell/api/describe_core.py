"""The catalogue as a list, and one core's data sheet."""

from dataclasses import dataclass
from typing import Any

from goldcell.api.job import Job, make_job
from goldcell.api.options import ConfigSource
from goldcell.cores import core_names, find_core
from goldcell.cores.own_file import blamed
from goldcell.refmodel.base.chain import COUNTER_BITS, ChainConfig
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.streams import Layout, Placed
from goldcell.results import Result
from goldcell.vectors.sets.manifest import describe_field


@dataclass(frozen=True, kw_only=True)
class CoreList(Result):
    cores: list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class DataSheet(Result):
    core: str
    summary: str
    has_rtl: bool
    keys: dict[str, dict[str, Any]]
    loss_keys: dict[str, dict[str, Any]]
    config: dict[str, Any]
    derived: dict[str, Any]
    inputs: dict[str, Any]
    outputs: dict[str, Any]
    status: list[dict[str, Any]]
    """A chain's counters: the ``name``, ``width`` and ``about`` of each output port."""


def list_cores() -> CoreList:
    """Every core, with its summary and whether it has RTL."""
    return CoreList(
        cores=[
            {"name": core.name, "summary": core.summary, "has_rtl": core.component is not None}
            for core in map(find_core, core_names())
        ]
    )


def _keys(config: type[Config]) -> dict[str, dict[str, Any]]:
    return {
        name: {"default": info.default, "allowed": info.kind.allowed, "about": info.about}
        for name, info in config.key_info().items()
    }


def _field(placed: Placed) -> dict[str, Any]:
    field = placed.field
    return describe_field(placed) | {"format": str(field.format), "about": field.about}


def _port(layout: Layout) -> dict[str, Any]:
    return {
        "tdata_width": layout.tdata_width,
        "tuser_width": layout.tuser_width,
        "tdata": [_field(placed) for placed in layout.placed_data],
        "tuser": [_field(placed) for placed in layout.placed_user],
    }


def describe_core(core: str, /, *, config: ConfigSource = None, **keys: Any) -> DataSheet:
    """A core's keys, and the widths, ports and arrays that follow from the given ones."""
    return data_sheet(make_job(core, keys, config))


def data_sheet(job: Job) -> DataSheet:
    entry = job.core
    with blamed(entry.file):
        derived = job.config.derived()
    arrays = {"arrays": dict(entry.input_arrays), "optional_arrays": dict(entry.optional_arrays)}
    return DataSheet(
        core=entry.name,
        summary=entry.summary,
        has_rtl=entry.component is not None,
        keys=_keys(entry.config),
        loss_keys=_keys(entry.loss.conditions) if entry.loss else {},
        config=job.config.to_keys(),
        derived=derived,
        inputs=_port(job.config.input_layout) | arrays,
        outputs=_port(job.config.output_layout) | {"arrays": dict(entry.output_arrays)},
        status=[
            {"name": f"status_{counter.name}", "width": COUNTER_BITS, "about": counter.about}
            for counter in (job.config.counters if isinstance(job.config, ChainConfig) else ())
        ],
    )
