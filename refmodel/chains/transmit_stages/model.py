"""Each transmit stage, from its config. The arithmetic is that of the whole transmitters."""

from collections.abc import Callable
from functools import partial

import numpy as np

from goldcell.refmodel.chains.transmit_stages import config as configs
from goldcell.refmodel.chains.transmit_stages.ports import Values
from goldcell.refmodel.chains.transmit_stages.stage import Rule, Stage
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.interleave.t2_bit.interleaver import cell_words
from goldcell.refmodel.interleave.t2_cell.interleaver import cell_interleave, time_interleave
from goldcell.refmodel.interleave.t_inner import interleaver as inner
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.ofdm.carriers import interleaved_positions
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import BRANCHES, GROUP_PACKETS
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.prbs import bb_scramble


def _per_code(
    config: configs.BbScramblerConfig, encode: Callable[[FecCode, Values], Values]
) -> Stage:
    rules = [
        Rule(config.sizes(code)[0], partial(encode, code), user=config.mode_of(code))
        for code in config.codes
    ]
    return Stage(config, rules)


def bb_scrambler(config: configs.BbScramblerConfig) -> Stage:
    return _per_code(config, lambda code, bits: bb_scramble(bits))


def bch_encoder(config: configs.BchEncoderConfig) -> Stage:
    return _per_code(config, bch_encode)


def t2_bit_interleaver(config: configs.T2BitInterleaverConfig) -> Stage:
    # A misplaced bit shows in only half of the random frames.
    return Stage(config, [Rule(config.code.n_ldpc, partial(cell_words, config))], 16)


def mapper(config: configs.MapperConfig) -> Stage:
    # Only a Q delay ties a cell to its block, so without one any count of labels will do.
    mapped = partial(map_cells, config.points, dtype=np.complex128)
    return Stage(config, [Rule(config.cells, mapped, any_length=not config.rotation)])


def t2_mapper(config: configs.T2MapperConfig) -> Stage:
    # In double precision, so that a wide port is rounded only once.
    mapped = partial(map_cells, config.constellation, dtype=np.complex128)
    return Stage(config, [Rule(config.cells_per_block, mapped)])


def t2_cell_interleaver(config: configs.T2CellsConfig) -> Stage:
    return Stage(config, [Rule(config.cells_per_block, cell_interleave, config.max_fec_blocks)], 3)


def t2_time_interleaver(config: configs.T2CellsConfig) -> Stage:
    rule = Rule(config.cells_per_block, lambda x: time_interleave(x)[None], config.max_fec_blocks)
    return Stage(config, [rule], 3)


def t2_frequency_interleaver(config: configs.T2FrequencyInterleaverConfig) -> Stage:
    first = int(config.first_symbol == "odd")

    def interleave(symbols: Values) -> Values:
        moved = np.empty_like(symbols)
        for n in (0, 1):
            moved[n::2, interleaved_positions(config, first + n, config.cells)] = symbols[n::2]
        return moved

    return Stage(config, [Rule(config.cells, interleave)], 8)


def mimo_encoder(config: configs.MimoEncoderConfig) -> Stage:
    def encode(blocks: Values) -> Values:
        """Block by block, as the hopping starts again with each."""
        return np.stack([precode(config, words) for words in blocks])

    return Stage(config, [Rule(config.frame_cells, encode)], 8)


def t_scrambler(config: configs.StageConfig) -> Stage:
    rules = [Rule(PACKET_BYTES, disperse)]
    return Stage(config, rules, 3 * GROUP_PACKETS + 1, first_value=SYNC_BYTE)


def rs_encoder(config: configs.RsEncoderConfig) -> Stage:
    return Stage(config, [Rule(config.k, partial(rs_encode, config))], 16)


def t_outer_interleaver(config: configs.StageConfig) -> Stage:
    return Stage(config, [Rule(CODED_PACKET_BYTES, outer_interleave)], 3 * BRANCHES)


def t_bit_interleaver(config: configs.TBitInterleaverConfig) -> Stage:
    return Stage(config, [Rule(config.data_cells, partial(inner.interleave_bits, config))])


def t_symbol_interleaver(config: configs.TSymbolInterleaverConfig) -> Stage:
    first = int(config.first_symbol == "odd")
    interleave = partial(inner.interleave_symbols, config, first_symbol=first)
    return Stage(config, [Rule(config.data_cells, interleave)], 12)


def t_mapper(config: configs.TMapperConfig) -> Stage:
    mapped = partial(inner.map_cells, config, dtype=np.complex128)
    return Stage(config, [Rule(config.data_cells, mapped)], 4)
