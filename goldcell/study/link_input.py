"""What reaches a core in a link, and the range that each of the core's nodes uses there."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, cast

import numpy as np

from goldcell.api.port_ranges import Range, port_ranges
from goldcell.cores.core import Core
from goldcell.link.coded import CodedLinkConfig
from goldcell.link.ldpc import LdpcLinkConfig
from goldcell.link.protocol import LinkConfig
from goldcell.refmodel.base.config import AUTO
from goldcell.refmodel.base.streams import Arrays, Stream
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.spec import plain_iterations
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.spec import PlainMimoDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import stream_to_frames
from goldcell.refmodel.mapping.qam.nodes import twin_of
from goldcell.refmodel.mapping.qam.spec import flip
from goldcell.study.profiles import DEMAPPER, PROFILES
from goldcell.study.subject import Part

_NOISE_ONLY_DB = -20.0
_RANGE_FRAMES = 2
_UNIT_CELLS = 180
_UNIT_TRACEBACKS = 48  # in LLRs: whole blocks of the traceback, at every rate


def _cells(config: LinkConfig, seed: int, cn_db: float, frames: int) -> Arrays:
    link = config.open(seed)
    received = [link.send(frame, cn_db)[1] for frame in range(frames)]
    y = np.concatenate([cells.y for cells in received])
    h = np.concatenate([c.h if np.ndim(c.h) else np.full(len(c.y), c.h) for c in received])
    arrays = {"y": y, "h": h, "noise_var": np.array(received[0].noise_var)}
    lengths = np.array([len(cells.y) for cells in received])
    return arrays | ({"lengths": lengths} if isinstance(config, CodedLinkConfig) else {})


def _llrs(config: LinkConfig, decoder: Any, seed: int, cn_db: float, frames: int) -> Arrays:
    link = config.open(seed)
    llrs = np.array([link.demap(link.send(n, cn_db)[1]).natural() for n in range(frames)])
    llrs = config.in_codeword(config.at_decoder(llrs))
    return {"llr": round_llrs(llrs * decoder.llr_sign, decoder.llr_format)}


def link_input(core: Core[Any], link: LinkConfig, seed: int, cn_db: float, frames: int) -> Arrays:
    """With the link's mode, for a core that takes it from ``tuser``."""
    profile = PROFILES[core.name]
    config = getattr(link, profile.part)
    stated = config.to_keys()
    mode = {name: np.array(stated[name]) for name in core.mode_keys if stated[name] != AUTO}
    if profile.role == DEMAPPER:
        return {**mode, **_cells(link, seed, cn_db, frames)}
    return {**mode, **_llrs(link, config, seed, cn_db, frames)}


def noise_input(core: Core[Any], link: LinkConfig, units: int) -> tuple[Arrays, float]:
    """Input on which no decoder stops early, and the coded bits in each of its units."""
    arrays, bits = dict(link_input(core, link, 0, _NOISE_ONLY_DB, 1)), link.stage_bits["demapper"]
    if "y" in arrays:
        cells = units * _UNIT_CELLS
        # A short code's frame is repeated.
        cut = {name: arrays[name].take(range(cells), 0, mode="wrap") for name in ("y", "h")}
        cut["lengths"] = np.array([cells])
        return arrays | cut, bits * _UNIT_CELLS / len(arrays["y"])
    if link.CONVOLUTIONAL:
        bits = _UNIT_TRACEBACKS * getattr(link, PROFILES[core.name].part).traceback
        return arrays | {"llr": np.resize(arrays["llr"], units * bits)}, bits
    return arrays | {"llr": np.tile(arrays["llr"], (units, 1))}, bits


def _rotated(config: DemapperConfig, stream: Stream) -> Iterator[Range]:
    distances = Range("distance", Format(config.distance_bits, False), "distance_bits")
    for frame in stream_to_frames(config, stream):
        twin = twin_of(config, frame.mode)
        twin.see_magnitude = distances.see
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

    def see(**nodes: Any) -> None:
        if "messages" in nodes:
            messages.see(nodes["messages"])

    for llrs in code.with_unsent(frames * config.llr_sign, 0):
        iterations = plain_iterations(widths, code, llrs, see)
        for values, confirmed in islice(iterations, config.iterations):
            posteriors.see(values)
            if confirmed and config.early_stop:
                break
    yield from (messages, posteriors)


def node_ranges(part: Part, link: LinkConfig, seed: int, cn_db: float) -> list[Range]:
    core, config = part.open()
    arrays = link_input(core, link, seed, cn_db, _RANGE_FRAMES)
    stream = core.to_stream(config, arrays)[0]
    inner: list[Range] = []
    if isinstance(config, DemapperConfig):
        inner += _rotated(config, stream)
    elif isinstance(config, MimoDemapperConfig):
        inner += _mimo(config, stream)
    elif isinstance(config, LdpcConfig):
        inner += _ldpc(config, cast(LdpcLinkConfig, link).ldpc_code, arrays["llr"])
    inputs = port_ranges("in", config.input_layout, stream)
    outputs = port_ranges("out", config.output_layout, core.model(config, stream).output)
    for node in (*inputs, *outputs):
        node.key = "llr_bits" if "llr" in node.name else "input_bits" if node in inputs else None
    return [node for node in (*inputs, *inner, *outputs) if node.key]
