"""Default input for the de-interleavers' vectors: random LLRs, in frames whole and cut short."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from goldcell.refmodel.base.streams import Codes, Stream, first_frames
from goldcell.refmodel.interleave.t_inner.config import (
    BitDeinterleaverConfig,
    DeinterleaverConfig,
    SymbolDeinterleaverConfig,
)
from goldcell.refmodel.mapping.dvbt.stimulus import one_frame, shuffled_modes

Size = tuple[int, int]
"""Whole blocks, and cells more or fewer."""

_SYMBOL_SIZES = ((2, 0), (0, 1), (1, 0), (1, 1), (3, 0), (1, -1), (1, 100))
# The bit de-interleaver's addresses repeat after six blocks, which take only 756 cells.
_BIT_SIZES = (*_SYMBOL_SIZES, (12, 0), (0, 21))


def _stimulus(
    config: DeinterleaverConfig,
    plan: Iterable[tuple[Codes, Size]],
    words: int,
    rng: np.random.Generator,
) -> Stream:
    def frames() -> Iterator[Stream]:
        number = config.llr_format
        for codes, (blocks, more) in plan:
            shape = blocks * config.block_cells(codes) + more, config.lanes
            llr = rng.integers(number.min_raw, number.max_raw + 1, shape, np.int8)
            yield one_frame(config, {"llr": llr}, codes, rng)

    return first_frames(frames(), words)


def _every_change(modes: list[Codes]) -> list[Codes]:
    """Each mode followed by each, in as few frames as can be."""
    sequence = []
    for place, mode in enumerate(modes):
        sequence += [mode, *(x for other in modes[place + 1 :] for x in (mode, other))]
    return [*sequence, modes[0]]


def symbol_stimulus(config: SymbolDeinterleaverConfig, seed: int, words: int | None) -> Stream:
    rng = np.random.default_rng(seed)
    modes = config.all_codes(config.own_keys)
    # Whether a frame may enter while the last one leaves depends on the modes of both.
    plan = [*zip(shuffled_modes(config, config.own_keys, rng), _SYMBOL_SIZES, strict=False)]
    plan += [(codes, (1, 0)) for codes in _every_change(modes)]
    once = sum(blocks * config.block_cells(codes) + more for codes, (blocks, more) in plan)
    return _stimulus(config, itertools.cycle(plan), words or once, rng)


def bit_stimulus(config: BitDeinterleaverConfig, seed: int, words: int | None) -> Stream:
    rng = np.random.default_rng(seed)
    plan = zip(shuffled_modes(config, config.own_keys, rng), itertools.cycle(_BIT_SIZES))
    modes = len(config.all_codes(config.own_keys))
    return _stimulus(config, plan, words or 3000 + 600 * modes, rng)
