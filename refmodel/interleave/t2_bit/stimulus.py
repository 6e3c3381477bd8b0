"""Seeded input for DVB-T2's bit de-interleaver."""

from itertools import cycle

import numpy as np

from goldcell.refmodel.base.streams import Stream, enough
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.standards.t2_modes import T2Mode

Frame = tuple[dict[str, int], int]


def unknown_fields(config: T2BitDeinterleaverConfig) -> list[dict[str, int]]:
    """Values of ``tuser`` that select no mode, L1's code among them."""
    known, decoder = config.fields_of(config.modes[0]), config.decoder
    modes = [*map(decoder.mode_of, decoder.codes), *decoder.unknown_modes]
    return [known | mode for mode in modes if config.mode_of(known | mode) is None]


def _order_of(mode: T2Mode) -> tuple[object, ...]:
    parity = None if mode.interleaves_parity else mode.rate
    return mode.frame, mode.column_twist, mode.demux, parity


def _frames(config: T2BitDeinterleaverConfig) -> list[Frame]:
    """A block in each order, the shortest first, with bad frames between them."""
    orders = {_order_of(mode): mode for mode in config.modes}
    modes = sorted(orders.values(), key=lambda mode: mode.cells_per_block)
    good = [(config.fields_of(mode), mode.cells_per_block) for mode in modes]
    (fields, cells), wrap = good[0], 1 << good[-1][1].bit_length()
    bad = [(fields, n) for n in (1, cells - 1, cells + 1, 2, cells // 3, cells + wrap, wrap)]
    unknown = unknown_fields(config)
    bad += [(x, n) for x in (*unknown[:1], *unknown[-1:]) for n in (cells, 3)]
    count = max(len(good), len(bad) // 2 + 1)
    frames = []
    for index, block in zip(range(count), cycle(good)):
        frames += [block, *bad[2 * index : 2 * index + 2]]
    return [*frames, good[0], good[0]]


def deinterleaver_stimulus(
    config: T2BitDeinterleaverConfig, seed: int, words: int | None
) -> Stream:
    frames = _frames(config)
    if words is not None:
        frames = enough(cycle(frames), words, lambda frame: frame[1])
    lengths, llr = np.array([n for _, n in frames]), config.decoder.llr_format
    shape = lengths.sum(), config.lanes
    values = np.random.default_rng(seed).integers(llr.min_raw, llr.max_raw + 1, shape, np.int16)
    user = {name: np.array([fields[name] for fields, _ in frames]) for name in frames[0][0]}
    return Stream({"llr": values}, lengths, user)
