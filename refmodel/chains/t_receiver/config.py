"""The keys, stages and status ports of the DVB-T receiver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from goldcell.refmodel.base.chain import StatusLevel
from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.chains.backend.config import BackendConfig, keys_but
from goldcell.refmodel.chains.t_backend.config import LockedDescramblerConfig, TBackendConfig
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_synchroniser.config import (
    SynchroniserConfig,
    conditioner_key,
    priority_key,
)
from goldcell.refmodel.interleave.t_inner.config import (
    BitDeinterleaverConfig,
    SymbolDeinterleaverConfig,
)
from goldcell.refmodel.interleave.t_outer.config import OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_parity.config import SymbolParityConfig
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS

_OWN_KEYS = "sample_rate", "bandwidth", "input_bits", "priority"
_SYNCHRONISER, _EQUALISER, _BACK = SynchroniserConfig(), EqualiserConfig(), TBackendConfig()
_OF_SYMBOLS = {
    "locked": "1 while TPS confirms the mode",
    "cause": "why the last run ended, until the next gives a symbol",
    "fft": "the FFT size",
    "guard": "the guard",
    "modulation": "the constellation",
    "hierarchy": "the hierarchy",
    "rate": "the code rate",
    "inverted": "1 if the spectrum is mirrored",
    "carrier_offset": "the carrier's offset",
    "clock_offset": "the clock's offset",
}


@dataclass(frozen=True, kw_only=True)
class TReceiverConfig(BackendConfig):
    sample_rate: float | None = conditioner_key("sample_rate")
    bandwidth: int = conditioner_key("bandwidth")
    input_bits: int = conditioner_key("input_bits")
    priority: str = priority_key()

    synchroniser: SynchroniserConfig = _SYNCHRONISER
    equaliser: EqualiserConfig = _EQUALISER
    demapper: TDemapperConfig = _BACK.demapper
    parity: SymbolParityConfig = _BACK.parity
    symbols: SymbolDeinterleaverConfig = _BACK.symbols
    bits: BitDeinterleaverConfig = _BACK.bits
    decoder: ViterbiConfig = _BACK.decoder
    outer: OuterDeinterleaverConfig = _BACK.outer
    rs: RsConfig = _BACK.rs
    descrambler: LockedDescramblerConfig = _BACK.descrambler

    open_keys: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **TBackendConfig.open_keys,
        "synchroniser": keys_but(SynchroniserConfig, *_OWN_KEYS),
        "equaliser": ("coefficient_bits",),
        "demapper": keys_but(TDemapperConfig, *MODE_KEYS, "input_frac_bits", "gain_control"),
    }
    bypassed = TBackendConfig.bypassed
    counters = TBackendConfig.counters
    levels = (
        *(StatusLevel(name, "synchroniser", about) for name, about in _OF_SYMBOLS.items()),
        StatusLevel("log2_snr", "equaliser", "the pilots' MER; a step is 0.094 dB"),
    )

    @property
    def backend(self) -> TBackendConfig:
        stages = {name: getattr(self, name) for name in TBackendConfig.open_keys}
        return TBackendConfig(hierarchy=ANY, priority=self.priority, **stages)

    def implied_keys(self) -> dict[str, dict[str, Any]]:
        widths = self.synchroniser.carrier_bits, self.demapper.input_bits
        return {
            "synchroniser": {name: getattr(self, name) for name in _OWN_KEYS},
            "equaliser": dict(zip(("input_bits", "output_bits"), widths, strict=True)),
            **self.backend.implied_keys(),
        }
