"""The DVB-T link: frames through transmitter, channel and receiver.

A frame is a few OFDM symbols that stand alone. Its packets are interleaved in a ring, so that each
is spread over twelve others as in an endless stream, and none is left in a delay line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.link.channel import Channel, Fade, Fading, memoryless
from goldcell.link.keys import DemapperChoice, Estimation, Keys, Reception, channel_fields
from goldcell.link.protocol import PACKET_ERRORS, RAW, Link, LinkConfig, Llrs
from goldcell.refmodel.base.arrays import Bits, Bytes, Reals
from goldcell.refmodel.base.config import (
    Config,
    integer,
    key,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t_decoding, t_demapping
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.rs.model import rs_decode
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.frontend.config import DECODER_CODE, t_core_configs
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.llr_information import block_information
from goldcell.refmodel.ofdm.mode import BANDWIDTH, PlainGrid, sample_seconds
from goldcell.refmodel.ofdm.placement import Places
from goldcell.refmodel.ofdm.t_frame import PILOT_PHASES, data_carriers
from goldcell.refmodel.standards.dvbt import (
    CODED_PACKET_BYTES,
    DVB_T,
    GUARDS,
    PACKET_BYTES,
    dvbt_table,
)
from goldcell.refmodel.standards.dvbt_mode import PRIORITIES, TMode
from goldcell.refmodel.standards.dvbt_outer import BRANCHES

_FEWEST_PACKETS = 64
_RUN_OUT_BITS = 512
"""Sent after the packets, so that the weak end of the trellis is not counted."""
_PACKET_BITS = 8 * CODED_PACKET_BYTES
_RS = RsConfig()
_DEMAPPER_MODE = ("modulation", "hierarchy", "fft", "priority", "rate", "first_symbol")
_PORT_KEYS = ("llr_bits", "llr_frac_bits", "llr_scale")


@dataclass(frozen=True, kw_only=True)
class TLinkSignal(Config):
    guard: str = key("1/32", one_of(*GUARDS), "guard interval, as a share of the useful symbol")
    bandwidth: str = key("8", BANDWIDTH, "channel width in MHz")
    priority: str = key("hp", one_of(*PRIORITIES), "the stream that is decoded, if there are two")


@dataclass(frozen=True, kw_only=True)
class TSignalling(Config):
    """Keys of a transmitter's config that change no error rate."""

    symbols: int = key(68, integer(1, 10**9), "OFDM symbols that a transmitter sends")
    cell_id: int | None = key(None, or_auto(integer(0, 0xFFFF)), "the cell's identifier in TPS")


@dataclass(frozen=True, kw_only=True)
class TDecoderChoice(Config):
    kind: str | None = key(
        None,
        or_auto(one_of("fixed", "float")),
        "bit-true, or unquantised and full-length; auto is fixed",
    )


@dataclass(frozen=True, kw_only=True)
class TLinkConfig(LinkConfig):
    STANDARDS: ClassVar = (DVB_T,)
    PARTS: ClassVar = {
        **dict.fromkeys((TMode, TLinkSignal, TSignalling, Multipath, Reception, Estimation), ""),
        **dict.fromkeys((DemapperChoice, TDemapperConfig), "demapper."),
        **dict.fromkeys((TDecoderChoice, ViterbiConfig), "decoder."),
    }
    LEFT_OUT: ClassVar[tuple[str, ...]] = ("schedule", "decoder.standard", "decoder.puncturing")
    HARMLESS: ClassVar = tuple(TSignalling.key_info())
    OTHER_COUNTS: ClassVar = (PACKET_ERRORS,)
    CONVOLUTIONAL: ClassVar = True

    mode: TMode
    signal: TLinkSignal
    demapper: TDemapperConfig
    """A floating-point demapper's LLRs are rounded to this one's format for a bit-true decoder."""
    decoder_kind: str
    viterbi: ViterbiConfig

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        keys = parsed_keys(given, cls.key_info(), f"{DVB_T} key")
        mode, signal = part_of(TMode, keys), part_of(TLinkSignal, keys)
        mode.coded_bits(signal.priority)  # refuses a stream that the signal lacks
        demapper, viterbi = t_core_configs(keys, mode, signal.priority)
        return cls(
            standard=DVB_T,
            mode=mode,
            signal=signal,
            **channel_fields(keys),
            demapper_kind=part_of(DemapperChoice, keys, "demapper.").kind,
            demapper=demapper,
            decoder_kind=keys.get("decoder.kind") or "fixed",
            viterbi=viterbi,
        )

    def open(self, seed: int) -> "TLink":
        return TLink(self, seed)

    def parts(self) -> Iterator[Config | Keys | None]:
        yield from (self.mode, self.signal, self.reception, self.multipath)
        yield {"estimator": self.estimator, "demapper.kind": self.demapper_kind}
        if self.demapper_kind == "fixed":
            yield self.demapper
        elif self.decoder_kind == "fixed":
            yield {f"demapper.{name}": self.demapper.to_keys()[name] for name in _PORT_KEYS}
        yield {"decoder.kind": self.decoder_kind}
        if self.decoder_kind == "fixed":
            yield self.viterbi
        elif self.demapper_kind == "fixed":
            yield {"decoder.llr_bits": self.viterbi.llr_bits}

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from () if self.multipath or self.estimator else ("guard", "bandwidth")
        yield from () if self.mode.constellation.hierarchical else ("priority", "lp_rate")

    def implied_keys(self) -> tuple[str, ...]:
        demapper = (f"demapper.{name}" for name in _DEMAPPER_MODE)
        return (*demapper, *(f"decoder.{name}" for name in DECODER_CODE))

    @property
    def rate(self) -> str:
        return self.mode.rate_of(self.signal.priority)

    @property
    def symbols(self) -> int:
        """In a frame: whole rounds of the scattered pilots, which hold enough packets."""
        round_bits = PILOT_PHASES * self.mode.message_bits(self.signal.priority)
        return PILOT_PHASES * -(-(_FEWEST_PACKETS * _PACKET_BITS + _RUN_OUT_BITS) // round_bits)

    @property
    def message_bits(self) -> int:
        """What a frame puts into the convolutional encoder."""
        return self.symbols * self.mode.message_bits(self.signal.priority)

    @property
    def packets(self) -> int:
        return (self.message_bits - _RUN_OUT_BITS) // _PACKET_BITS

    @property
    def grid(self) -> PlainGrid:
        sizes = dvbt_table("modes")[self.mode.fft]
        useful = sizes["n_fft"] * sample_seconds(self.signal.bandwidth)
        guard = useful * Fraction(self.signal.guard)
        return PlainGrid(self.symbols, sizes["k_total"], float(useful), float(guard))

    @property
    def stage_bits(self) -> dict[str, int]:
        return {
            RAW: self.symbols * self.mode.coded_bits(self.signal.priority),
            "viterbi": self.packets * _PACKET_BITS,
            "rs": self.packets * 8 * PACKET_BYTES,
        }

    @property
    def bits_per_cell(self) -> float:
        """Payload bits of the stream that is decoded, after both codes."""
        cells = self.symbols * self.mode.data_cells
        return self.message_bits / cells * PACKET_BYTES / CODED_PACKET_BYTES

    def at_decoder(self, natural: NDArray[Any]) -> NDArray[Any]:
        return natural / self.demapper.llr_step

    def information(self, sent: Bits, natural: NDArray[Any]) -> Reals:
        return block_information(sent, 1, natural, any_scale=not self.demapper.is_calibrated)


@lru_cache(maxsize=2)
def _on_carriers(rays: Multipath, grid: PlainGrid, fft: str, antennas: int) -> Fading:
    carrier = np.array([data_carriers(fft, symbol) for symbol in range(grid.symbols)])
    places = Places(np.indices(carrier.shape)[0].ravel(), carrier.ravel().astype(np.int32))
    channel = MultipathChannel(rays, grid, places, antennas)
    return lambda rng, frame: Fade(channel.gains(rng), None, channel.interference)


def _fading_of(config: TLinkConfig) -> Fading:
    if config.multipath is None:
        return memoryless(config.reception, False, config.symbols * config.mode.data_cells)
    return _on_carriers(config.multipath, config.grid, config.mode.fft, config.reception.antennas)


def ring_interleave(packets: Bytes, direction: int = 1) -> Bytes:
    """The outer interleaver on packets that repeat for ever; -1 undoes it."""
    rows = np.empty_like(packets)
    for branch in range(BRANCHES):
        rows[:, branch::BRANCHES] = np.roll(packets[:, branch::BRANCHES], direction * branch, 0)
    return rows


class TLink(Link):
    def __init__(self, config: TLinkConfig, seed: int, channel: Channel | None = None) -> None:
        self.config = config
        points = config.mode.constellation.points
        if channel:
            self._channel = channel
        elif config.estimator:
            from goldcell.link.ofdm_channel import TChannel  # takes half a second

            self._channel = TChannel(config, seed)
        else:
            self._channel = Channel(config.reception, _fading_of(config), points, seed)
        floating = config.decoder_kind == "float"
        is_raw = config.demapper_kind == "fixed" and not config.demapper.hard
        step = None if floating or is_raw else config.demapper.llr_step
        demapping = t_demapping(
            config.mode, config.signal.priority, config.demapper, config.demapper_kind
        )
        decoding = t_decoding(config.viterbi, config.rate, step, floating)
        self._demapping, self._chain = Chain(demapping), Chain({**demapping, **decoding})

    def _transmit(self, frame: int, cn_db: float) -> tuple[Bytes, Bytes, Received]:
        """The RS codewords, the coded bits of their stream, and what reaches the demapper."""
        config, mode = self.config, self.config.mode
        random = self._channel.payload(
            frame, config.symbols * mode.data_cells * mode.bits_per_cell // 8
        )
        size = config.packets * PACKET_BYTES
        codewords = rs_encode(_RS, random[:size].reshape(-1, PACKET_BYTES))
        # What follows the packets is the run-out, and then the other stream's coded bits.
        bits = np.unpackbits(np.concatenate([ring_interleave(codewords).ravel(), random[size:]]))
        coded = puncture(convolve(bits[: config.message_bits]), config.rate)
        streams = [
            coded
            if name == config.signal.priority
            else bits[-config.symbols * mode.coded_bits(name) :]
            for name in mode.priorities
        ]
        stages = modulate(mode, streams[0], streams[1] if streams[1:] else None)
        cells, words = stages["cells"].ravel(), stages["cell_words"].ravel()
        return codewords, coded, self._channel.carry(cells, words, frame, cn_db)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        return self._transmit(frame, cn_db)[1:]

    def demap(self, cells: Received) -> Llrs:
        step = self.config.demapper.llr_step if self.config.demapper_kind == "fixed" else 1.0
        return Llrs(self._demapping.feed(cells._asdict())["deinterleaver"], step)

    def count(self, frame: int, cn_db: float) -> dict[str, int]:
        codewords, coded, received = self._transmit(frame, cn_db)
        taps = self._chain.feed(received._asdict(), ends=True)
        llrs, bits = taps["deinterleaver"], taps["viterbi"][: self.config.stage_bits["viterbi"]]
        decoded = ring_interleave(np.packbits(bits).reshape(-1, CODED_PACKET_BYTES), -1)
        messages, corrections = rs_decode(_RS, decoded)
        left = np.bitwise_count(messages ^ codewords[:, :PACKET_BYTES]).sum(axis=1)
        return {
            RAW: int(np.count_nonzero((llrs < 0) != coded.view(bool))),
            "viterbi": int(np.bitwise_count(decoded ^ codewords).sum()),
            "rs": int(left.sum()),
            PACKET_ERRORS: int(np.count_nonzero((left > 0) | (corrections < 0))),  # or flagged
        }
