"""One DVB-T design on one channel, settled from flat keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from goldcell.link.keys import (
    DemapperChoice,
    Estimation,
    Reception,
    Standard,
    fades_as_a_whole,
    multipath_keys,
    settle_channel,
    settle_estimator,
)
from goldcell.refmodel.base.config import (
    Config,
    KeyInfo,
    integer,
    key,
    keys_of_parts,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.channel.multipath import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.frontend.config import DECODER_CODE, settle_cores
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.ofdm.grid import PlainGrid
from goldcell.refmodel.ofdm.mode import bandwidth_kind, sample_seconds
from goldcell.refmodel.ofdm.t_carriers import PILOT_PHASES
from goldcell.refmodel.standards.dvbt import (
    CODED_PACKET_BYTES,
    DVB_T,
    GUARDS,
    PACKET_BYTES,
    dvbt_table,
)
from goldcell.refmodel.standards.dvbt_mode import PRIORITIES, TMode

_FEWEST_PACKETS = 64
_RUN_OUT_BITS = 512
"""Sent after the packets, so that the weak end of the trellis is not counted."""
_PACKET_BITS = 8 * CODED_PACKET_BYTES


@dataclass(frozen=True, kw_only=True)
class TLinkSignal(Config):
    guard: str = key("1/32", one_of(*GUARDS), "guard interval, as a share of the useful symbol")
    bandwidth: str = key("8", bandwidth_kind("5", "6", "7", "8"), "channel width in MHz")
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


_PARTS: dict[type[Config], str] = {
    **dict.fromkeys(
        (Standard, TMode, TLinkSignal, TSignalling, Multipath, Reception, Estimation), ""
    ),
    **dict.fromkeys((DemapperChoice, TDemapperConfig), "demapper."),
    **dict.fromkeys((TDecoderChoice, ViterbiConfig), "decoder."),
}
_DEMAPPER_MODE = ("modulation", "hierarchy", "fft", "priority", "rate", "first_symbol")


@dataclass(frozen=True, kw_only=True)
class TLinkConfig:
    mode: TMode
    signal: TLinkSignal
    reception: Reception
    multipath: Multipath | None
    demapper_kind: str
    demapper: TDemapperConfig
    """A floating-point demapper's LLRs are rounded to this one's format for a bit-true decoder."""
    decoder_kind: str
    viterbi: ViterbiConfig
    estimator: str | None = None
    """None unless the whole OFDM chain is run."""

    ALWAYS_NAMED: ClassVar = (
        *("standard", "modulation", "rate", "channel", "demapper.kind", "decoder.kind"),
    )
    WITHOUT_EFFECT: ClassVar = (
        *TSignalling.key_info(),
        "estimator",
        *(f"demapper.{name}" for name in _DEMAPPER_MODE),
        *(f"decoder.{name}" for name in DECODER_CODE),
    )

    @staticmethod
    def key_info() -> dict[str, KeyInfo]:
        return {name: info for name, info in keys_of_parts(_PARTS).items() if name != "schedule"}

    @staticmethod
    def from_keys(given: Mapping[str, Any]) -> "TLinkConfig":
        keys = parsed_keys(given, TLinkConfig.key_info(), f"{DVB_T} key")
        mode, signal = part_of(TMode, keys), part_of(TLinkSignal, keys)
        mode.coded_bits(signal.priority)  # refuses a stream that the signal lacks
        reception = settle_channel(part_of(Reception, keys))
        demapper, viterbi = settle_cores(keys, mode, signal.priority)
        return TLinkConfig(
            mode=mode,
            signal=signal,
            reception=reception,
            multipath=part_of(Multipath, keys) if reception.channel in MULTIPATH_CHANNELS else None,
            demapper_kind=part_of(DemapperChoice, keys, "demapper.").kind,
            demapper=demapper,
            decoder_kind=keys.get("decoder.kind") or "fixed",
            viterbi=viterbi,
            estimator=settle_estimator(keys, reception),
        )

    def to_keys(self) -> dict[str, Any]:
        """The keys that bear on the result, as JSON values that :meth:`from_keys` takes."""
        keys = {"standard": DVB_T} | self.mode.to_keys() | self.signal.to_keys()
        keys |= self.reception.to_keys() | multipath_keys(self.multipath)
        keys |= {"estimator": self.estimator} if self.estimator else {}
        idle = ["schedule", *(() if self.multipath or self.estimator else ("guard", "bandwidth"))]
        idle += () if self.mode.constellation.hierarchical else ("priority", "lp_rate")
        demapper = {k: v for k, v in self.demapper.to_keys().items() if k not in _DEMAPPER_MODE}
        decoder = {k: v for k, v in self.viterbi.to_keys().items() if k not in DECODER_CODE}
        if self.decoder_kind == "float":
            decoder = {"llr_bits": decoder["llr_bits"]} if self.demapper_kind == "fixed" else {}
        if self.demapper_kind != "fixed":
            demapper = {
                k: demapper[k] for k in ("llr_bits", "llr_frac_bits", "llr_scale") if decoder
            }
        keys |= {f"demapper.{k}": v for k, v in ({"kind": self.demapper_kind} | demapper).items()}
        keys |= {f"decoder.{k}": v for k, v in ({"kind": self.decoder_kind} | decoder).items()}
        return {name: value for name, value in keys.items() if name not in idle}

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
        """The bits of a frame that are compared after each stage."""
        return {
            "demapper": self.symbols * self.mode.coded_bits(self.signal.priority),
            "viterbi": self.packets * _PACKET_BITS,
            "rs": self.packets * 8 * PACKET_BYTES,
        }

    @property
    def bits_per_cell(self) -> float:
        """Payload bits of the stream that is decoded, after both codes."""
        cells = self.symbols * self.mode.data_cells
        return self.message_bits / cells * PACKET_BYTES / CODED_PACKET_BYTES

    @property
    def fades_as_a_whole(self) -> bool:
        return fades_as_a_whole(self.multipath, self.reception.antennas)

    def warnings(self) -> list[str]:
        return []
