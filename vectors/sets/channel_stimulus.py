"""Input as a core meets it in service: one mode, through a channel, with no corner cases."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.backend.stimulus import limit_db, named
from goldcell.refmodel.chains.t2_backend.config import T2BackendConfig
from goldcell.refmodel.chains.t2_backend.loss import usual_mode
from goldcell.refmodel.chains.t2_backend.stimulus import cells_of, mode_limit_db, next_frame
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_backend.loss import usual_signal
from goldcell.refmodel.chains.t_encoder.model import encode_outer
from goldcell.refmodel.channel.cells import complex_noise, fading_gains, frame_rng, noise_var_of
from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.fec.ldpc.stimulus import capacity_mean
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.interleave.t_outer.config import OuterDeinterleaverConfig
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.transport.bb.stimulus import EFFICIENT, Sender, random_packets
from goldcell.vectors.sets.loss_stimulus import ldpc_trial, mapped, mimo_trial, viterbi_trial

_RATE, _CELLS, _VITERBI_FRAMES, _PACKETS = Fraction(2, 3), 512, 4, 64
_BYTES, _PACKET_BITS = 8000, 8 * CODED_PACKET_BYTES
# What the inner decoders leave at threshold.
_RS_BER, _BCH_BER = 2e-4, 1e-4
# Above Shannon's limit for the same bits a cell: a few dB more than each decoder needs.
_LDPC_DB, _VITERBI_DB = 2.0, 5.0
_FADED_LDPC_DB, _FADED_VITERBI_DB = 7.0, 11.0


@dataclass(frozen=True)
class ChannelInput:
    frames: list[Arrays]
    about: str


def _faded(rng: Generator, cells: Any, cn_db: float, mode: dict[str, Any], faded: bool) -> Arrays:
    h = fading_gains(rng, len(cells), "rayleigh" if faded else "awgn")
    y = h * cells + complex_noise(rng, len(cells), noise_var_of(cn_db))
    return named({"y": y, "h": h, "noise_var": noise_var_of(cn_db), **mode})


def _place(mode: str, cn_db: float, faded: bool = True) -> str:
    return f"{mode}, {'Rayleigh' if faded else 'AWGN'} at {cn_db:.1f} dB"


def _cells(
    config: DemapperConfig | TDemapperConfig, rng: Generator, cells: int, faded: bool
) -> ChannelInput:
    known: list[Any] = [qam for qam in config.constellations if qam]
    qam = max(known, key=lambda qam: qam.bits)
    sent, mode = mapped(qam, rng.integers(qam.size, size=cells))
    margin_db = _FADED_LDPC_DB if isinstance(config, DemapperConfig) else _FADED_VITERBI_DB
    cn_db = limit_db(float(qam.bits * _RATE)) + margin_db
    frame = _faded(rng, sent, cn_db, {**mode, "lengths": [cells]}, faded)
    return ChannelInput([frame], _place(qam.modulation, cn_db, faded))


def _mimo_cells(config: MimoDemapperConfig, rng: Generator, uses: int) -> ChannelInput:
    cn_db = limit_db(float(config.bpcu * _RATE / 2)) + _FADED_LDPC_DB
    frame = mimo_trial(config, uses, rng).received(cn_db)
    return ChannelInput([frame], _place(f"{config.bpcu} bits", cn_db))


def _off_usual(rate: str) -> Fraction:
    return abs(Fraction(rate) - _RATE)


def _usual_code(config: LdpcConfig | BchDecoderConfig) -> FecCode:
    return min(config.codes, key=lambda code: (_off_usual(code.rate), -code.n_ldpc))


def _with_errors(rng: Generator, bits: Bytes, ber: float) -> Bytes:
    return bits ^ (rng.random(bits.shape) < ber)


def _usual_ldpc_code(config: LdpcConfig) -> LdpcCode:
    if config.has_bch:
        return ldpc_code_of(_usual_code(config))
    codes = [code for code in config.ldpc_codes if code.lifting == config.largest_lifting]
    if fewest := config.fewest_layers:
        codes = [config.with_layers(codes[0], n) for n in range(fewest, len(codes[0].layers) + 1)]
    return min(codes, key=lambda code: abs(Fraction(code.k, code.sent_bits) - _RATE))


def _ldpc_frames(config: LdpcConfig, rng: Generator, words: int | None) -> ChannelInput:
    code = _usual_ldpc_code(config)
    cn_db = 10 * math.log10(capacity_mean(code) / 2) + _LDPC_DB
    count = math.ceil((words or 1) * config.llrs_per_word / config.port_llrs(code))
    frames = [ldpc_trial(config, code, rng).received(cn_db) for _ in range(count)]
    name = str(code).removeprefix(f"{config.standard} ")
    return ChannelInput(frames, _place(f"{name}, BPSK", cn_db, False))


def _viterbi_frames(config: ViterbiConfig, rng: Generator, words: int | None) -> ChannelInput:
    rate = min(config.rates, key=_off_usual)
    cn_db = limit_db(float(2 * Fraction(rate))) + _VITERBI_DB
    draw = partial(viterbi_trial, config, rate, rng)
    frames = [draw().received(cn_db)]
    count = math.ceil(words * config.lanes / frames[0]["llr"].size) if words else _VITERBI_FRAMES
    frames += [draw().received(cn_db) for _ in range(count - 1)]
    return ChannelInput(frames, _place(f"rate {rate}, BPSK", cn_db, False))


def _t2_blocks(config: T2BackendConfig, rng: Generator, words: int | None) -> ChannelInput:
    mode, sender = usual_mode(config), Sender(rng, EFFICIENT)
    cn_db = mode_limit_db(mode) + _FADED_LDPC_DB
    count = math.ceil((words or 1) / mode.cells_per_block)
    blocks = (cells_of(mode, next_frame(sender, mode)) for _ in range(count))
    frames = [_faded(rng, cells, cn_db, mode.to_keys(), True) for cells in blocks]
    return ChannelInput(frames, _place(f"{mode.modulation}, {mode.frame} {mode.rate}", cn_db))


def _t_symbols(config: TBackendConfig, rng: Generator, words: int | None) -> ChannelInput:
    signal = usual_signal(config)
    bits = (words or 0) * signal.symbol_bits // signal.mode.data_cells
    packets, symbols = signal.packets(rng, max(bits // _PACKET_BITS, _PACKETS))
    cells = signal.cells(rng, np.unpackbits(encode_outer(packets)["outer_interleaved"]), symbols)
    cn_db = signal.limit_db + _FADED_VITERBI_DB
    about = _place("{fft}, {modulation}, rate {rate}".format(**signal.keys), cn_db)
    return ChannelInput([_faded(rng, cells, cn_db, signal.keys, True)], about)


def _outer_bytes(rng: Generator, sent: Bytes, what: str) -> ChannelInput:
    received = np.packbits(_with_errors(rng, np.unpackbits(sent), _RS_BER))
    return ChannelInput([{"bytes": received}], f"{what} at a BER of {_RS_BER:g}")


def _rs_packets(config: RsConfig, rng: Generator, words: int | None) -> ChannelInput:
    count = math.ceil((words or _BYTES) / config.length)
    messages = rng.integers(256, size=(count, config.k), dtype=np.uint8)
    return _outer_bytes(rng, rs_encode(config, messages), "code words")


def _bch_frames(config: BchDecoderConfig, rng: Generator, words: int | None) -> ChannelInput:
    code = _usual_code(config)
    messages = rng.integers(
        2, size=(math.ceil(8 * (words or _BYTES) / code.k_ldpc), code.k_bch), dtype=np.uint8
    )
    bits = _with_errors(rng, bch_encode(code, messages), _BCH_BER)
    frames = named({"bits": bits, "frame": code.frame, "rate": code.rate})
    return ChannelInput([frames], f"{code.frame} {code.rate}, code words at a BER of {_BCH_BER:g}")


def _outer_stream(
    config: OuterDeinterleaverConfig, rng: Generator, words: int | None
) -> ChannelInput:
    count = max((words or 0) * config.word_bits // _PACKET_BITS, 2 * _PACKETS)
    sent = encode_outer(random_packets(rng, count))["outer_interleaved"]
    return _outer_bytes(rng, sent, "packets")


def channel_input(config: Any, seed: int, words: int | None, faded: bool) -> ChannelInput | None:
    """None for a core that only moves or scrambles its words. The C/N depends on the mode alone."""
    rng, cells = frame_rng(seed, 0), 2 * math.ceil((words or _CELLS) / 2)
    match config:
        case DemapperConfig() | TDemapperConfig():
            return _cells(config, rng, cells, faded)
        case MimoDemapperConfig():
            return _mimo_cells(config, rng, cells)
        case LdpcConfig():
            return _ldpc_frames(config, rng, words)
        case ViterbiConfig():
            return _viterbi_frames(config, rng, words)
        case T2BackendConfig():
            return _t2_blocks(config, rng, words)
        case TBackendConfig():
            return _t_symbols(config, rng, words)
        case RsConfig():
            return _rs_packets(config, rng, words)
        case BchDecoderConfig():
            return _bch_frames(config, rng, words)
        case OuterDeinterleaverConfig():
            return _outer_stream(config, rng, words)
    return None
