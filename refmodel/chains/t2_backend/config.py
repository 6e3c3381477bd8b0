"""The keys, stages and counters of the DVB-T2 back end."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from goldcell.refmodel.base.chain import StatusCounter
from goldcell.refmodel.base.config import ANY, key, one_of
from goldcell.refmodel.chains.backend.config import BackendConfig, keys_but
from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.interleave.t2_bit.config import (
    FRAME_KIND,
    MODULATION_KIND,
    RATE_KIND,
    T2BitDeinterleaverConfig,
)
from goldcell.refmodel.mapping.qam.config import POINT_KEYS, DemapperConfig
from goldcell.refmodel.transport.bb.config import BbDeframerConfig, BbDescramblerConfig


@dataclass(frozen=True, kw_only=True)
class ScrambledBchConfig(BchDecoderConfig):
    blank_fails = True


MODE_KEYS = ("frame", "rate", "modulation", "rotation")
_LLR_KEYS = ("llr_bits", "llr_frac_bits", "llr_sign")
# The de-interleaver stores an LLR a clock, so a faster demapper would only wait.
_DEMAPPER = DemapperConfig(cycles_per_cell=8)
_DEINTERLEAVER, _DECODER = T2BitDeinterleaverConfig(), LdpcConfig(iterations=25, lanes=90)
_BCH, _DESCRAMBLER, _DEFRAMER = ScrambledBchConfig(), BbDescramblerConfig(), BbDeframerConfig()


@dataclass(frozen=True, kw_only=True)
class T2BackendConfig(BackendConfig):
    frame: str = key(ANY, FRAME_KIND, "64800 or 16200 bits; any takes it from tuser")
    rate: str = key(ANY, RATE_KIND, "code rate; any takes it from tuser")
    modulation: str = key(ANY, MODULATION_KIND, "constellation; any takes it from tuser")
    rotation: bool | Literal["any"] = key(
        ANY, one_of(True, False, ANY), "rotated and Q-delayed; any takes it from tuser"
    )

    demapper: DemapperConfig = _DEMAPPER
    deinterleaver: T2BitDeinterleaverConfig = _DEINTERLEAVER
    decoder: LdpcConfig = _DECODER
    bch: ScrambledBchConfig = _BCH
    descrambler: BbDescramblerConfig = _DESCRAMBLER
    deframer: BbDeframerConfig = _DEFRAMER

    open_keys: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "demapper": keys_but(DemapperConfig, *MODE_KEYS, *POINT_KEYS, "block_cells"),
        "decoder": keys_but(
            LdpcConfig, *LdpcChoice.key_info(), *_LLR_KEYS, "llrs_per_word", "dump_posteriors"
        ),
    }
    bypassed = ("demapper",)
    counters = (
        StatusCounter("frames", "bch", None, "FEC blocks"),
        StatusCounter("iterations", "decoder", "iterations", "LDPC iterations", sums=True),
        StatusCounter("corrected", "bch", "errors", "BCH words that had errors, and were mended"),
        StatusCounter("corrected_bits", "bch", "errors", "the bits mended in those", sums=True),
        StatusCounter(
            "failed", "bch", "failed", "BCH words that could not be mended, or are blank"
        ),
        StatusCounter("bad_frames", "bch", "bad_frame", "blocks of a wrong length or unknown mode"),
        StatusCounter("packets", "deframer", None, "transport packets"),
        StatusCounter("flagged", "deframer", "flagged", "packets that got the error indicator"),
    )

    def implied_keys(self) -> dict[str, dict[str, Any]]:
        code = {"frame": self.frame, "rate": self.rate}
        llr = {"llr_bits": self.demapper.llr_bits, "llr_frac_bits": self.demapper.llr_frac_bits}
        return {
            "demapper": {"modulation": self.modulation, "rotation": self.rotation}
            | dict.fromkeys(POINT_KEYS),
            "deinterleaver": code | llr | {"modulation": self.modulation},
            "decoder": code | llr | {"llr_sign": self.demapper.llr_sign},
            "bch": dict(code),
        }
