"""A core's blocks and nodes, with their word lengths and the ranges that an input gives them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from goldcell.api.job import Job
from goldcell.api.port_ranges import Range
from goldcell.pages.diagram import Block, Shape, laid_out
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.nodes import Traced
from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.results import Json


def _signals(fields: Iterable[Field]) -> list[str]:
    def label(field: Field) -> str:
        number = str(field.format).removeprefix("fxp-").removesuffix("/0")
        lanes = f"{field.count}\N{MULTIPLICATION SIGN}" * (field.count > 1)
        return f"{field.name} {lanes}{number}"

    return list(map(label, fields))


def _port(layout: Layout) -> list[str]:
    return _signals((*layout.data, *layout.user))


def _whole(name: str, config: CoreConfig, gives: Layout) -> Block:
    keys = (config.to_keys() | config.derived()).items()
    widths = [f"{k}={bits}" for k, bits in keys if k.endswith("_bits") and isinstance(bits, int)]
    return Block(name, widths, _port(gives))


def _blocks(job: Job) -> Sequence[Block]:
    config, tracer = job.config, job.core.tracer
    if isinstance(config, ChainConfig):
        return [_whole(name, config.stages[name], x.gives) for name, x in config.ports.items()]
    if tracer is None:
        return [_whole(job.core.name, config, config.output_layout)]
    blocks = [
        Block(name, (), _signals(Field(node.name, node.format, node.lanes) for node in nodes))
        for name, nodes in groupby(tracer.nodes(config), lambda node: node.block)
    ]
    return [*blocks, Block(tracer.last_block, (), _port(config.output_layout))]


def block_diagram(job: Job) -> list[Shape]:
    return laid_out(_port(job.config.input_layout), _blocks(job))


def _node_range(traced: Traced) -> Json:
    node, found = traced.node, Range(traced.node.name, traced.format)
    values = found.see(traced.values[traced.known])
    saturated = None if node.ceiling is None else int(np.count_nonzero(values >= node.ceiling))
    return found.to_json() | {"at_limit": saturated, "block": node.block}


def node_ranges(job: Job, stream: Stream) -> tuple[list[Json], int]:
    """On a sample, as the twin is slow; and the input words in that sample."""
    if (tracer := job.core.tracer) is None:
        return [], 0
    sample = tracer.sample(stream)
    if sample.words > tracer.most_words(job.config):
        return [], 0
    return list(map(_node_range, tracer(job.config, sample).values())), sample.words
