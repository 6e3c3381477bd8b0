"""The range that each of a core's nodes uses in a link."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, cast

import numpy as np

from goldcell.api.port_ranges import Range, port_ranges
from goldcell.link.ldpc import LdpcLinkConfig
from goldcell.link.protocol import LinkConfig
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.spec import plain_iterations
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.spec import PlainMimoDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import stream_to_frames
from goldcell.refmodel.mapping.qam.spec import PlainDemapper, flip
from goldcell.study.link_input import link_input
from goldcell.study.subject import Part

FRAMES = 2


def _rotated(config: DemapperConfig, stream: Stream) -> Iterator[Range]:
    distances = Range("distance", Format(config.distance_bits, False), "distance_bits")

    class Watched(PlainDemapper):
        def magnitude(self, x: Any) -> Any:
            return distances.see(super().magnitude(x))

    for frame in stream_to_frames(config, stream):
        twin = Watched(config, config.plan.modes[frame.mode])
        twin.demap(frame.i, frame.q, frame.gain, frame.log2_snr)
    yield distances


def _mimo(config: MimoDemapperConfig, stream: Stream) -> Iterator[Range]:
    distances = Range("distance", Format(config.plan.distance_bits, False), "distance_bits")

    class Watched(PlainMimoDemapper):
        def rank_and_distance(self, errors: list[Any], guard_bits: int) -> tuple[Any, Any]:
            for x in errors:
                distances.see(np.minimum(flip(x) >> guard_bits, distances.format.max_raw))
            return super().rank_and_distance(errors, guard_bits)

    for start, length, snr in zip(
        stream.starts, stream.lengths, stream.user["log2_snr"], strict=True
    ):
        y_i, y_q, h_i, h_q = (
            stream.data[name][start : start + length] for name in ("y_i", "y_q", "h_i", "h_q")
        )
        Watched(config).demap(y_i, y_q, h_i, h_q, int(snr))
    yield distances


def _ldpc(config: LdpcConfig, code: Any, frames: Any) -> Iterator[Range]:
    widths = config.arithmetic
    messages = Range("message", Format(widths.message_bits), "message_bits")
    posteriors = Range("posterior", Format(widths.posterior_bits), "posterior_bits")
    for llrs in frames * config.llr_sign:
        iterations = plain_iterations(widths, code, llrs, messages.see)
        for values, confirmed in islice(iterations, config.iterations):
            posteriors.see(values)
            if confirmed and config.early_stop:
                break
    yield from (messages, posteriors)


def node_ranges(part: Part, link: LinkConfig, seed: int, cn_db: float) -> list[Range]:
    core, config = part.open()
    arrays = link_input(core, link, seed, cn_db, FRAMES)
    stream = core.to_stream(config, arrays)[0]
    inner: list[Range] = []
    if isinstance(config, DemapperConfig):
        inner += _rotated(config, stream)
    elif isinstance(config, MimoDemapperConfig):
        inner += _mimo(config, stream)
    elif isinstance(config, LdpcConfig):
        inner += _ldpc(config, cast(LdpcLinkConfig, link).mode.code, arrays["llr"])
    inputs = port_ranges("in", config.input_layout, stream)
    outputs = port_ranges("out", config.output_layout, core.model(config, stream).output)
    for node in (*inputs, *outputs):
        node.key = "llr_bits" if "llr" in node.name else "input_bits" if node in inputs else None
    return [node for node in (*inputs, *inner, *outputs) if node.key]
