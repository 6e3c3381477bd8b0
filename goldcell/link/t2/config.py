"""One DVB-T2 design on one channel, settled from flat keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from goldcell.errors import InputError
from goldcell.link.decoding import (
    CODE_KEYS,
    decoder_keys,
    passes_of,
    settle_decoder,
    settle_ldpc,
    stage_bits,
)
from goldcell.link.keys import (
    DecoderChoice,
    DemapperChoice,
    Estimation,
    Reception,
    Standard,
    check_block_cells,
    fades_as_a_whole,
    multipath_keys,
    settle_channel,
    settle_estimator,
)
from goldcell.link.t2.scheme import ETFM, Scheme
from goldcell.refmodel.base.config import (
    AUTO,
    Config,
    KeyInfo,
    flatten_keys,
    keys_of_parts,
    or_auto,
    parse_value,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.channel.multipath import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.signals import (
    Framing,
    Signalling,
    breaks_lite,
    check_profile,
    profile_of,
    settle_framing,
)
from goldcell.refmodel.standards.constellations import Constellation, EtfmConstellation
from goldcell.refmodel.standards.fec_codes import NGH
from goldcell.refmodel.standards.t2_modes import NghLikeMode, T2Mode

_MODE_KEYS = ("modulation", "rotation", "angle", "frame")
_PARTS: dict[type[Config], str] = {
    Standard: "",
    T2Mode: "",
    Scheme: "",
    OfdmMode: "",
    Framing: "",
    Signalling: "",
    Multipath: "",
    Reception: "",
    Estimation: "",
    DemapperChoice: "demapper.",
    DemapperConfig: "demapper.",
    EtfmDemapperConfig: "demapper.",
    LdpcConfig: "decoder.",
    DecoderChoice: "decoder.",
}

Part = TypeVar("Part", bound=Config)


@dataclass(frozen=True, kw_only=True)
class LinkConfig:
    mode: T2Mode
    etfm: EtfmConstellation | None
    """None unless eTFM takes the place of the mode's rotation."""
    ofdm: OfdmMode
    framing: Framing
    reception: Reception
    multipath: Multipath | None
    """None on a memoryless channel."""
    demapper_kind: str
    demapper: DemapperConfig | None
    """None unless the demapper is the bit-true one."""
    decoder: DecoderChoice
    ldpc: LdpcConfig | None
    """None unless the decoder is the bit-true one."""
    estimator: str | None = None
    """None unless the whole OFDM chain is run."""

    @property
    def WITHOUT_EFFECT(self) -> tuple[str, ...]:
        """Keys that are checked, and that a user may give with no warning."""
        of_other_scheme = "rotation" if self.etfm else "angle"
        return (
            *Signalling.key_info(),
            *("profile", "scheme", "estimator"),
            *(f"demapper.{name}" for name in _MODE_KEYS if name != of_other_scheme),
            *(f"decoder.{name}" for name in CODE_KEYS),
        )

    @property
    def ALWAYS_NAMED(self) -> tuple[str, ...]:
        return (
            *("modulation", "rate", "frame", "scheme" if self.etfm else "rotation", "channel"),
            *("demapper.kind", "decoder.kind", "decoder.iterations"),
        )

    @staticmethod
    def key_info() -> dict[str, KeyInfo]:
        return keys_of_parts(_PARTS)

    @staticmethod
    def from_keys(given: Mapping[str, Any]) -> "LinkConfig":
        known = LinkConfig.key_info()
        keys = flatten_keys(given, known)
        # First, as the keys of another standard or scheme would only be called unknown.
        scheme = _part(Scheme, keys)
        mode_type = NghLikeMode if _part(Standard, keys).standard == NGH else T2Mode
        known |= mode_type.key_info()
        profile = parse_value("profile", or_auto(known["profile"].kind), keys.pop("profile", None))
        keys = parsed_keys(keys, known)
        mode, etfm = _part(mode_type, keys), None
        if scheme.scheme == ETFM:
            mode = replace(mode, rotation=False)
            etfm = EtfmConstellation(mode.modulation, degrees=scheme.angle)
        if profile is not None:
            check_profile(mode, profile)
        ofdm = _part(OfdmMode, keys, profile=profile or profile_of(mode))
        reception = settle_channel(_part(Reception, keys))
        kind = _part(DemapperChoice, keys).kind
        selective = reception.channel in MULTIPATH_CHANNELS
        decoder = settle_decoder(_part(DecoderChoice, keys), reception.schedule, kind)
        return LinkConfig(
            mode=mode,
            etfm=etfm,
            ofdm=ofdm,
            framing=settle_framing(_part(Framing, keys), mode, ofdm),
            reception=reception,
            multipath=_part(Multipath, keys) if selective else None,
            demapper_kind=kind,
            demapper=_settle_demapper(keys, mode, etfm) if kind == "fixed" else None,
            decoder=decoder,
            ldpc=settle_ldpc(keys, mode.code, decoder) if decoder.kind == "fixed" else None,
            estimator=settle_estimator(keys, reception),
        )

    def to_keys(self) -> dict[str, Any]:
        """The keys that bear on the result, as JSON values that :meth:`from_keys` takes."""
        keys = {"standard": self.mode.code.standard} | self.mode.to_keys()
        if self.etfm:
            del keys["rotation"]
            keys |= Scheme(scheme=ETFM, angle=self.etfm.degrees).to_keys()
        keys |= self.reception.to_keys() | {"miso": self.ofdm.miso}
        keys |= {"estimator": self.estimator} if self.estimator else {}
        if self.multipath or self.estimator:
            keys |= multipath_keys(self.multipath)
            keys |= self.ofdm.to_keys() | self.framing.to_keys()
            keys["pilot_pattern"] = self.ofdm.pattern
            if breaks_lite(self.mode) and self.ofdm.profile == "lite":
                del keys["profile"]
        keys["demapper.kind"] = self.demapper_kind
        for name, value in (self.demapper.to_keys() if self.demapper else {}).items():
            if name not in _MODE_KEYS or value != keys[name]:
                keys[f"demapper.{name}"] = value
        return keys | decoder_keys(self.decoder, self.ldpc, self.mode.code)

    @property
    def constellation(self) -> Constellation:
        return self.etfm or self.mode.constellation

    @property
    def passes(self) -> tuple[int, ...]:
        """The most decoder iterations after each demapping."""
        return passes_of(self.decoder, self.reception.schedule)

    @property
    def stage_bits(self) -> dict[str, int]:
        return stage_bits(self.mode.code)

    @property
    def bits_per_cell(self) -> float:
        """Payload bits, after both codes."""
        return self.mode.code.k_bch / self.mode.cells_per_block

    @property
    def fades_as_a_whole(self) -> bool:
        return fades_as_a_whole(self.multipath, self.reception.antennas * self.ofdm.transmitters)

    @property
    def holds_still(self) -> bool:
        """Whether the channel has no rays that are drawn at random or that move."""
        rays = self.multipath
        return not (
            self.fades_as_a_whole or (rays and rays.channel == "echo" and rays.echo_shift_hz)
        )

    @property
    def frames_together(self) -> int:
        """The FEC frames that share one T2 frame. Where they would fail together, one counts."""
        return (self.framing.fec_blocks or 1) if self.estimator and self.holds_still else 1

    def warnings(self) -> list[str]:
        if self.mode.code.standard == NGH:
            return ["only the codes are NGH's; the interleavers, mapper and OFDM are T2's"]
        if self.ofdm.profile == "lite" and breaks_lite(self.mode):
            return [f"T2-Lite sends 256qam at rate {self.mode.rate} only with rotation=false"]
        return []


def _part(part: type[Part], keys: Mapping[str, Any], **defaults: Any) -> Part:
    return part_of(part, keys, _PARTS.get(part, ""), **defaults)


def _settle_demapper(
    keys: Mapping[str, Any], mode: T2Mode, etfm: EtfmConstellation | None
) -> DemapperConfig:
    sent: dict[str, Any] = {"modulation": mode.modulation, "frame": mode.frame}
    sent |= {"angle": etfm.degrees} if etfm else {"rotation": mode.rotation}
    for name, value in sent.items():
        if keys.get(f"demapper.{name}", value) not in (value, "any"):
            spelled = AUTO if value is None else str(value).lower()
            raise InputError(f"demapper.{name} differs from {name}={spelled}; set {name} alone")
    check_block_cells(keys, mode.cells_per_block)
    return _part(EtfmDemapperConfig if etfm else DemapperConfig, keys, **sent)
