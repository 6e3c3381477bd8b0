"""Follow a DVB-T2 signal from frame to frame, down to de-interleaved cells."""

from collections.abc import Generator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Order32
from goldcell.refmodel.base.gather import gathered
from goldcell.refmodel.frontend.blocks import Block, Capture, Reading
from goldcell.refmodel.frontend.demodulator import (
    Lock,
    Symbols,
    demodulate,
    normalised,
    symbols_present,
)
from goldcell.refmodel.frontend.t2_acquisition import plain_cells, read_pre, sources_of
from goldcell.refmodel.frontend.t2_signalling import (
    chosen_plp,
    coding_of,
    keys_of,
    lacking,
    mode_of,
    post_code_of,
)
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order, ti_block_sizes
from goldcell.refmodel.ofdm.mode import P1_SAMPLES
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.ofdm.t2_frame import T2Layout, layout_of
from goldcell.refmodel.transport.signalling import l1


@lru_cache(maxsize=2)
def _post_sources(layout: T2Layout, post_cells: int) -> Order32:
    try:
        return sources_of(layout, layout.parts(post_cells).post)
    except ValueError:
        raise lacking("more L1 than its P2 symbols hold") from None


@lru_cache(maxsize=2)
def plp_sources(
    layout: T2Layout, post_cells: int, start: int, framing: Framing, cells: int
) -> tuple[NDArray[np.uint32], Order32]:
    """Of each ``[block, cell]``; and for each block, the symbol that completes its TI block."""
    positions, order = layout.parts(post_cells).data[start:], sent_order(framing, cells)
    if order.size > len(positions):
        raise lacking("more FEC blocks than its frames hold")
    sizes = ti_block_sizes(len(order), framing.ti_blocks or len(order))
    lasts = layout.places[layout.interleaved[positions[np.cumsum(sizes) * cells - 1]]]
    sources = sources_of(layout, positions[order]).astype(np.uint32)
    return sources, np.repeat(lasts // layout.shape.carriers, sizes)


def _read_post(
    layout: T2Layout, pre: l1.Values, y: Cells, h: Cells, noise_var: float
) -> l1.Post | None:
    code = post_code_of(pre, layout.mode)
    sources = _post_sources(layout, code.cells)
    if (bits := code.decode(y[sources], h[sources], noise_var)) is None:
        return None
    try:
        return l1.read_post(pre, bits[: -l1.CRC_BITS])
    except ValueError:
        raise lacking("an L1-post that is too short for its PLPs") from None


def _extension_samples(pre: l1.Values, post: l1.Post) -> int:
    """The length of the future extension frame that comes next, if one does."""
    common = post.common
    if not pre["s2"] & 1 or (common["frame_idx"] + 1) % max(common["fef_interval"], 1):
        return 0
    return common["fef_length_msb"] << 22 | common["fef_length"]


def _only_p2_is_hit(symbols: Symbols, p2_symbols: int, noise_before: float) -> bool:
    """Then the L1 of the frame before serves. After a slip the data symbols are noisy too."""
    p2, data = np.split(symbols.trust == 1, [p2_symbols])
    return not p2.all() and 2 * data.sum() > len(data) and symbols.noise_var < 4 * noise_before


def follow_t2(capture: Capture, pre: l1.Values, lock: Lock) -> Generator[Block, None, float]:
    """Returns the place from which to search again, once a frame is not as was expected."""
    recording, log, mode = capture.recording, capture.log, mode_of(pre, capture.bandwidth)
    layout = layout_of(mode, mode.symbols)
    shape, before, usual = layout.shape, None, 0.0
    resume = lock.later(shape.size).place
    while (present := symbols_present(recording, lock, shape, mode.symbols)) >= mode.p2_symbols:
        symbols = demodulate(recording, lock, layout.grid, capture.estimator, slice(present), log)
        noise_var = symbols.noise_var
        with log.timing("signalling"):
            y, h = plain_cells(layout, *normalised(symbols))
            decoded = read_pre(layout, y, h, noise_var)
            if decoded != pre and (decoded or not _only_p2_is_hit(symbols, mode.p2_symbols, usual)):
                return resume
            post = _read_post(layout, pre, y, h, noise_var)
            usual = noise_var if decoded else 0.0
        number = (before.common["frame_idx"] + 1) % max(pre["num_t2_frames"], 1) if before else None
        if post is None:
            log.counts["l1_failures"] += 1
            if before is None:
                log.note("there is a DVB-T2 signal, but its L1-post could not always be decoded")
                return resume
            post = replace(before, common={**before.common, "frame_idx": number or 0})
        plp = chosen_plp(post)
        if post.plps[1:]:
            log.note(
                f"the signal has {len(post.plps)} PLPs and goldcell receives one; "
                f"this is PLP {plp['plp_id']}"
            )
        coding, framing = coding_of(plp)
        if present < mode.symbols:
            log.note("the recording ends within a T2 frame, of which whole TI blocks are kept")
        if framing:
            with log.timing("de-interleaving"):
                sources, lasts = plp_sources(
                    layout, pre["l1_post_size"], plp["plp_start"], framing, coding.cells_per_block
                )
                sources = sources[: np.count_nonzero(lasts < present)]
                order = sources.reshape(1, -1)
                y, h = (gathered(x[None], order).reshape(sources.shape) for x in (y, h))
            if len(y):
                follows, start = post.common["frame_idx"] == number, lock.place / capture.rate
                keys, readings = (
                    keys_of(pre, post, mode),
                    {0: Reading.of(capture, symbols, range(present))},
                )
                yield Block(
                    coding, keys, y, h, noise_var, 0, follows, start, mode.frame_seconds, readings
                )
        resume, before = symbols.lock.later(shape.size).place, post
        recording.release(resume - shape.length * capture.step)
        length = mode.symbols * shape.length + _extension_samples(pre, post) + P1_SAMPLES
        lock = symbols.lock.later(length)
        del symbols, y, h
    return resume
