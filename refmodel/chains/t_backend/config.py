"""The keys, stages and counters of the DVB-T back end."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from goldcell.refmodel.base.chain import StatusCounter
from goldcell.refmodel.base.config import ANY, flag, integer, key
from goldcell.refmodel.chains.backend.config import BackendConfig, keys_but
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.interleave.t_inner.config import (
    BitDeinterleaverConfig,
    SymbolDeinterleaverConfig,
)
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_parity.config import SymbolParityConfig
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS, mode_key
from goldcell.refmodel.standards.dvbt_outer import DELAY_PACKETS
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig


@dataclass(frozen=True, kw_only=True)
class LockedDescramblerConfig(DescramblerConfig):
    """Each lock begins with 0xB8, and each slip with failures, so no packet vanishes unseen."""

    hold: bool = key(False, flag(), "keep packets until 0xB8 comes in turn")
    # A slip of whole rows keeps the lock, and shows only in ten or more failures.
    coast: int = key(
        DescramblerConfig.coast,
        integer(0, DELAY_PACKETS - 2),
        "failed packets in a row after which the phase is still trusted",
    )


_DEMAPPER, _SYMBOLS, _BITS = (
    TDemapperConfig(),
    SymbolDeinterleaverConfig(),
    BitDeinterleaverConfig(),
)
_PARITY = SymbolParityConfig()
# A receiver joins a broadcast in the middle.
_DECODER = ViterbiConfig(start="unknown")
_OUTER, _DESCRAMBLER = OuterDeinterleaverConfig(), LockedDescramblerConfig()


@dataclass(frozen=True, kw_only=True)
class TBackendConfig(BackendConfig):
    fft: str = mode_key("fft", ANY, "FFT size")
    modulation: str = mode_key("modulation", ANY, "constellation")
    rate: str = mode_key("rate", ANY, "code rate of the stream that is decoded")
    first_symbol: str = mode_key("first_symbol", ANY, "parity of a frame's first OFDM symbol")
    hierarchy: str | int = mode_key("hierarchy", "none", "alpha, if the signal has two streams")
    priority: str = mode_key("priority", "hp", "which of those is decoded")

    demapper: TDemapperConfig = _DEMAPPER
    parity: SymbolParityConfig = _PARITY
    symbols: SymbolDeinterleaverConfig = _SYMBOLS
    bits: BitDeinterleaverConfig = _BITS
    decoder: ViterbiConfig = _DECODER
    outer: OuterDeinterleaverConfig = _OUTER
    rs: RsConfig = OUTER_CODE
    descrambler: LockedDescramblerConfig = _DESCRAMBLER

    open_keys: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "demapper": keys_but(TDemapperConfig, *MODE_KEYS),
        "decoder": ("traceback", "start"),
        "descrambler": ("coast",),
    }
    bypassed = ("demapper",)
    counters = (
        StatusCounter("frames", "demapper", None, "input frames that have ended"),
        StatusCounter("corrected", "rs", "errors", "RS words that had errors, and were mended"),
        StatusCounter("corrected_bytes", "rs", "errors", "the bytes mended in those", sums=True),
        StatusCounter("failed", "rs", "failed", "RS words that could not be mended"),
        StatusCounter("packets", "descrambler", None, "transport packets"),
        StatusCounter("flagged", "descrambler", "flagged", "packets that got the error indicator"),
    )

    def implied_keys(self) -> dict[str, dict[str, Any]]:
        mode = {name: getattr(self, name) for name in MODE_KEYS}
        width = {"llr_bits": self.demapper.llr_bits}
        sign = {"llr_sign": self.demapper.llr_sign}
        # Over half a natural unit. A hard decision has no magnitude, and is always believed.
        sure = min(int(0.5 / self.demapper.llr_step) + 1, self.demapper.llr_format.max_raw)
        return {
            "demapper": mode,
            "parity": mode | width | sign | {"sure_llr": sure},
            "symbols": mode | width,
            "bits": mode | width,
            "decoder": width | sign | {"rate": self.rate},
        }
