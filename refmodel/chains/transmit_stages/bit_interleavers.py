"""The bit interleavers of DVB-S2, DVB-S2X and ATSC 3.0 as stages, and the stages that undo them."""

from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.config import integer, key, one_of
from goldcell.refmodel.chains.transmit_stages.config import (
    StageConfig,
    check_divides,
    word_bits_key,
)
from goldcell.refmodel.chains.transmit_stages.ports import BitPort, LlrPort, Port, Values, WordPort
from goldcell.refmodel.chains.transmit_stages.stage import Rule, Stage
from goldcell.refmodel.interleave.bicm.interleaver import (
    BitInterleaver,
    bit_interleaver,
    modes_of,
    modulations_of,
)
from goldcell.refmodel.standards.constellations import FRAME_BITS
from goldcell.refmodel.standards.fec_codes import ATSC3, S2, S2X, standard_of

# A misplaced bit shows in only half of the random frames.
_FRAMES = 16


def _rate(standard: str, default: str) -> Any:
    return key(default, one_of(*dict.fromkeys(mode[1] for mode in modes_of(standard))), "code rate")


def _modulation(standard: str, default: str) -> Any:
    return key(default, one_of(*modulations_of(modes_of(standard))), "constellation")


@dataclass(frozen=True, kw_only=True)
class _Mode(StageConfig):
    frame: str = key("normal", one_of(*FRAME_BITS), "64800 or 16200 bits")

    @property
    def interleaver(self) -> BitInterleaver:
        raise NotImplementedError

    def derived(self) -> dict[str, Any]:
        return {"cells_per_block": self.interleaver.cells, "bits_per_cell": self.interleaver.bits}


@dataclass(frozen=True, kw_only=True)
class _S2Mode(_Mode):
    standard: str = key(S2X, standard_of(S2, S2X), "whose modes; dvb-s2x includes dvb-s2")
    rate: str = _rate(S2X, "2/3")
    modulation: str = _modulation(S2X, "8psk")

    @property
    def interleaver(self) -> BitInterleaver:
        return bit_interleaver(self.standard, self.frame, self.rate, self.modulation)


@dataclass(frozen=True, kw_only=True)
class _Atsc3Mode(_Mode):
    rate: str = _rate(ATSC3, "10/15")
    modulation: str = _modulation(ATSC3, "256qam")

    @property
    def interleaver(self) -> BitInterleaver:
        return bit_interleaver(ATSC3, self.frame, self.rate, self.modulation)


@dataclass(frozen=True, kw_only=True)
class _Interleaving(_Mode):
    word_bits: int = word_bits_key()

    def validate(self) -> None:
        check_divides(self.word_bits, [self.interleaver.length])

    @property
    def ports(self) -> tuple[Port, Port]:
        labels = WordPort.of_cells(self.interleaver.bits, "a label, its first bit on top")
        return BitPort(self.word_bits), labels


@dataclass(frozen=True, kw_only=True)
class _Deinterleaving(_Mode):
    llr_bits: int = key(6, integer(2, 16), "width of an LLR")
    lanes: int = key(1, one_of(1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 360), "LLRs in an output word")

    def validate(self) -> None:
        _ = self.interleaver

    @property
    def ports(self) -> tuple[Port, Port]:
        return LlrPort(self.llr_bits, self.interleaver.bits), LlrPort(self.llr_bits, self.lanes)


@dataclass(frozen=True, kw_only=True)
class S2BitInterleaverConfig(_Interleaving, _S2Mode):
    pass


@dataclass(frozen=True, kw_only=True)
class S2BitDeinterleaverConfig(_Deinterleaving, _S2Mode):
    pass


@dataclass(frozen=True, kw_only=True)
class Atsc3BitInterleaverConfig(_Interleaving, _Atsc3Mode):
    pass


@dataclass(frozen=True, kw_only=True)
class Atsc3BitDeinterleaverConfig(_Deinterleaving, _Atsc3Mode):
    pass


def _interleaving(config: _Interleaving) -> Stage:
    return Stage(config, [Rule(config.interleaver.length, config.interleaver.labels)], _FRAMES)


def _deinterleaving(config: _Deinterleaving) -> Stage:
    order = config.interleaver

    def deinterleave(blocks: Values) -> Values:
        return order.deinterleave(blocks.reshape(-1, order.cells, order.bits))

    return Stage(config, [Rule(order.sources.size, deinterleave)])


def s2_bit_interleaver(config: S2BitInterleaverConfig) -> Stage:
    return _interleaving(config)


def s2_bit_deinterleaver(config: S2BitDeinterleaverConfig) -> Stage:
    return _deinterleaving(config)


def atsc3_bit_interleaver(config: Atsc3BitInterleaverConfig) -> Stage:
    return _interleaving(config)


def atsc3_bit_deinterleaver(config: Atsc3BitDeinterleaverConfig) -> Stage:
    return _deinterleaving(config)
