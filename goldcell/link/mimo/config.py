"""One NGH-like MIMO design on one 2x2 channel, settled from flat keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from goldcell.errors import InputError
from goldcell.link.decoding import (
    CODE_KEYS,
    decoder_keys,
    settle_decoder,
    settle_ldpc,
    stage_bits,
)
from goldcell.link.keys import DecoderChoice, Reception, check_block_cells
from goldcell.refmodel.base.config import (
    Config,
    KeyInfo,
    key,
    keys_of_parts,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.channel.mimo_config import MimoChannel
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.mapping.mimo.capacity import effective_bits_per_cell
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.precoding import MULTIPLEXING, Precoding
from goldcell.refmodel.mapping.mimo.schemes import MimoScheme
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.signals import Framing, settle_framing
from goldcell.refmodel.standards.fec_codes import NGH, FecCode, standard_of
from goldcell.refmodel.standards.t2_modes import NghLikeMode

_RECEIVER_KEYS = (
    *("gain_error_db", "noise_error_db"),
    *("estimate_error_db", "estimate_gain_db", "estimate_phase_deg"),
)
_NOT_OFDM_KEYS = ("miso", "profile")
_SET_BY = {"modulation": "bpcu", "rotation": "scheme", "antennas": "scheme", "miso": "scheme"}
_ONLY_IN_T2 = ("erasures", "schedule", "profile", "echo_delay", "echo_level_db", "echo_shift_hz")
# T2's cell interleaver has no block of 1620 cells, so one of 10 bits takes part of the next size.
_INTERLEAVED_AS = {4: "16qam", 6: "64qam", 8: "256qam", 10: "256qam"}


@dataclass(frozen=True, kw_only=True)
class MimoStandard(Config):
    standard: str = key(NGH, standard_of(NGH), "a MIMO scheme implies it")


@dataclass(frozen=True, kw_only=True)
class MimoDemapperChoice(Config):
    kind: str | None = key(
        None,
        or_auto(one_of("fixed", "maxlog", "exact")),
        "bit-true or floating-point; auto is fixed where the scheme has a core, else maxlog",
    )


@dataclass(frozen=True, kw_only=True)
class MimoLinkConfig:
    scheme: MimoScheme
    mode: NghLikeMode
    """The code, and the T2 block size whose places in the frame a FEC block takes."""
    channel: MimoChannel
    ofdm: OfdmMode
    framing: Framing
    reception: Reception
    """Only the number of antennas and the receiver's errors."""
    demapper_kind: str
    demapper: MimoDemapperConfig | None
    """None unless the demapper is the bit-true one."""
    decoder: DecoderChoice
    ldpc: LdpcConfig | None
    """None unless the decoder is the bit-true one."""

    ALWAYS_NAMED: ClassVar = (
        *("standard", "scheme", "bpcu", "rate", "channel"),
        *("demapper.kind", "decoder.kind", "decoder.iterations"),
    )
    WITHOUT_EFFECT: ClassVar = (
        "frame",
        *(f"demapper.{name}" for name in Precoding.key_info()),
        *(f"decoder.{name}" for name in CODE_KEYS),
    )

    @staticmethod
    def key_info() -> dict[str, KeyInfo]:
        plain = (MimoStandard, MimoScheme, MimoChannel, OfdmMode, Framing)
        known = keys_of_parts(
            dict.fromkeys(plain, "")
            | dict.fromkeys((MimoDemapperChoice, MimoDemapperConfig), "demapper.")
            | dict.fromkeys((LdpcConfig, DecoderChoice), "decoder.")
        )
        known |= {name: NghLikeMode.key_info()[name] for name in ("frame", "rate")}
        known |= {name: Reception.key_info()[name] for name in _RECEIVER_KEYS}
        return {name: info for name, info in known.items() if name not in _NOT_OFDM_KEYS}

    @staticmethod
    def from_keys(given: Mapping[str, Any]) -> "MimoLinkConfig":
        for name, other in _SET_BY.items():
            if name in given:
                raise InputError(f"with a MIMO scheme, {other} decides {name}; leave {name} out")
        if lacking := [name for name in _ONLY_IN_T2 if name in given]:
            raise InputError(f"the MIMO link has no {lacking[0]}; leave it out")
        keys = parsed_keys(given, MimoLinkConfig.key_info(), "MIMO key")
        scheme, ofdm = part_of(MimoScheme, keys), part_of(OfdmMode, keys)
        mode = part_of(NghLikeMode, keys, modulation=_INTERLEAVED_AS[scheme.bpcu])
        has_core = scheme.scheme in MULTIPLEXING
        kind = keys.get("demapper.kind") or ("fixed" if has_core else "maxlog")
        if kind == "fixed" and not has_core:
            raise InputError(
                f"scheme={scheme.scheme} has no bit-true core; set demapper.kind=maxlog or exact"
            )
        decoder = settle_decoder(part_of(DecoderChoice, keys, "decoder."), None, kind)
        errors = {name: keys[name] for name in _RECEIVER_KEYS if name in keys}
        return MimoLinkConfig(
            scheme=scheme,
            mode=mode,
            channel=part_of(MimoChannel, keys).settled(),
            ofdm=ofdm,
            framing=settle_framing(part_of(Framing, keys), mode, ofdm),
            reception=Reception(antennas=scheme.receivers, **errors),
            demapper_kind=kind,
            demapper=_settle_demapper(keys, scheme, mode.code) if kind == "fixed" else None,
            decoder=decoder,
            ldpc=settle_ldpc(keys, mode.code, decoder) if decoder.kind == "fixed" else None,
        )

    def to_keys(self) -> dict[str, Any]:
        """The keys that bear on the result, as JSON values that :meth:`from_keys` takes."""
        keys = {"standard": NGH, **self.scheme.own_keys(), "rate": self.mode.rate}
        keys |= self.channel.own_keys()
        keys |= {name: getattr(self.reception, name) for name in _RECEIVER_KEYS}
        if self.channel.has_rays:
            keys |= {k: v for k, v in self.ofdm.to_keys().items() if k not in _NOT_OFDM_KEYS}
            keys |= self.framing.to_keys() | {"pilot_pattern": self.ofdm.pattern}
        keys["demapper.kind"] = self.demapper_kind
        if core := self.demapper:
            idle = Precoding.key_info() | core.idle_keys()
            keys |= {f"demapper.{k}": v for k, v in core.to_keys().items() if k not in idle}
        return keys | decoder_keys(self.decoder, self.ldpc, self.mode.code)

    @property
    def uses(self) -> int:
        """The channel uses of a FEC block."""
        return self.mode.code.n_ldpc // self.scheme.bpcu

    @property
    def stage_bits(self) -> dict[str, int]:
        return stage_bits(self.mode.code)

    @property
    def bits_per_cell(self) -> float:
        """Payload bits per channel use, after both codes."""
        return self.mode.code.k_bch / self.uses

    @property
    def effective_bits_per_cell(self) -> float:
        return effective_bits_per_cell(self.scheme.bpcu, self.mode.code, self.scheme.transmitters)

    @property
    def fades_as_a_whole(self) -> bool:
        return self.channel.has_rays

    def warnings(self) -> list[str]:
        like = "the chain is NGH-like: the bit interleaver is goldcell's, and the OFDM frame T2's"
        return [like, *self.channel.warnings()]


def _settle_demapper(
    keys: Mapping[str, Any], scheme: MimoScheme, code: FecCode
) -> MimoDemapperConfig:
    sent = Precoding.from_keys(scheme.own_keys())
    for name, value in sent.to_keys().items():
        if keys.get(f"demapper.{name}") not in (None, getattr(sent, name)):
            raise InputError(f"demapper.{name} differs from {name}={value}; set {name} alone")
    check_block_cells(keys, code.n_ldpc // scheme.bpcu)
    own = {f"demapper.{name}": value for name, value in sent.to_keys().items()}
    return part_of(MimoDemapperConfig, {**keys, **own}, "demapper.")
