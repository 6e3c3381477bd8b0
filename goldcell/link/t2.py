"""The DVB-T2 link: FEC frames through transmitter, channel and receiver."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.link.channel import Channel, Fading, memoryless, selective, static
from goldcell.link.keys import (
    DecoderChoice,
    DemapperChoice,
    Estimation,
    Keys,
    Reception,
    channel_fields,
)
from goldcell.link.ldpc import DvbLinkConfig, LdpcLink, decoder_fields, demapper_config
from goldcell.link.protocol import Llrs
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.config import (
    Config,
    flatten_keys,
    key,
    one_of,
    or_auto,
    parse_value,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t2_demapping, t2_floating_demapping
from goldcell.refmodel.chains.t2_encoder.model import encode_blocks
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.channel.multipath import Multipath
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.mapping.etfm.config import ABOUT_ANGLE, ANGLE, EtfmDemapperConfig
from goldcell.refmodel.mapping.qam.config import POINT_KEYS, DemapperConfig
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.signals import (
    Framing,
    Signalling,
    breaks_lite,
    check_profile,
    profile_of,
    resolve_framing,
)
from goldcell.refmodel.standards.constellations import Constellation, EtfmConstellation
from goldcell.refmodel.standards.fec_codes import NGH, T2
from goldcell.refmodel.standards.t2_modes import NghLikeMode, T2Mode

QAM, ETFM = "qam", "etfm"


@dataclass(frozen=True, kw_only=True)
class Scheme(Config):
    scheme: str = key(
        QAM, one_of(QAM, ETFM), "qam is T2's mapping, rotated or not; etfm mixes cells in pairs"
    )
    angle: float | None = key(None, ANGLE, ABOUT_ANGLE)


@dataclass(frozen=True, kw_only=True)
class T2LinkConfig(DvbLinkConfig):
    STANDARDS: ClassVar = (T2, NGH)
    PARTS: ClassVar = {
        **dict.fromkeys((T2Mode, Scheme, OfdmMode, Framing, Signalling), ""),
        **dict.fromkeys((Multipath, Reception, Estimation), ""),
        **dict.fromkeys((DemapperChoice, DemapperConfig, EtfmDemapperConfig), "demapper."),
        **dict.fromkeys((LdpcConfig, DecoderChoice), "decoder."),
    }
    LEFT_OUT: ClassVar = tuple(f"demapper.{name}" for name in POINT_KEYS)
    HARMLESS: ClassVar = (*Signalling.key_info(), "profile", "scheme")

    etfm: EtfmConstellation | None
    """None unless eTFM takes the place of the mode's rotation."""
    ofdm: OfdmMode
    framing: Framing
    demapper: DemapperConfig | None

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        known = {**cls.key_info()}
        keys = flatten_keys(given, known)
        # First, as the keys of another standard or scheme would only be called unknown.
        scheme = part_of(Scheme, keys)
        standard = parse_value("standard", known["standard"].kind, keys.get("standard", T2))
        mode_type = NghLikeMode if standard == NGH else T2Mode
        known |= mode_type.key_info()
        profile = parse_value("profile", or_auto(known["profile"].kind), keys.pop("profile", None))
        keys = parsed_keys(keys, known)
        mode, etfm = part_of(mode_type, keys), None
        if scheme.scheme == ETFM:
            mode = replace(mode, rotation=False)
            etfm = EtfmConstellation(mode.modulation, degrees=scheme.angle)
        if profile is not None:
            check_profile(mode, profile)
        ofdm = part_of(OfdmMode, keys, profile=profile or profile_of(mode))
        kind = part_of(DemapperChoice, keys, "demapper.").kind
        core = EtfmDemapperConfig if etfm else DemapperConfig
        sent, cells = _demapper_mode(mode, etfm), mode.cells_per_block
        return cls(
            standard=standard,
            mode=mode,
            etfm=etfm,
            ofdm=ofdm,
            **channel_fields(keys),
            **decoder_fields(keys, mode.code, kind),
            framing=resolve_framing(part_of(Framing, keys), mode, ofdm),
            demapper_kind=kind,
            demapper=demapper_config(core, keys, sent, cells) if kind == "fixed" else None,
        )

    def open(self, seed: int) -> "T2Link":
        return T2Link(self, seed)

    def parts(self) -> Iterator[Config | Keys | None]:
        yield from (self.mode, Scheme(scheme=ETFM, angle=self.etfm.degrees) if self.etfm else None)
        yield from (self.reception, {"miso": self.ofdm.miso, "estimator": self.estimator})
        if self.multipath or self.estimator:
            yield from (
                self.multipath,
                self.ofdm,
                self.framing,
                {"pilot_pattern": self.ofdm.pattern},
            )
        yield from self.core_parts()

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from ["rotation"] if self.etfm else ()
        yield from ["profile"] if self.ofdm.profile == "lite" and breaks_lite(self.mode) else ()

    def implied_keys(self) -> tuple[str, ...]:
        own = (f"demapper.{name}" for name in _demapper_mode(self.mode, self.etfm))
        return (*own, *super().implied_keys())

    def main_keys(self) -> tuple[str, ...]:
        mode = ("modulation", "rate", "frame", "scheme" if self.etfm else "rotation")
        return (*mode, "channel", "demapper.kind", "decoder.kind", "decoder.iterations")

    @property
    def constellation(self) -> Constellation:
        return self.etfm or self.mode.constellation

    @property
    def bits_per_cell(self) -> float:
        return self.mode.code.k_bch / self.mode.cells_per_block

    @property
    def fades_as_a_whole(self) -> bool:
        return super().fades_as_a_whole or (self.multipath is not None and self.ofdm.miso)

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
        if self.standard == NGH:
            return ["only the codes are NGH's; the interleavers, mapper and OFDM are T2's"]
        if self.ofdm.profile == "lite" and breaks_lite(self.mode):
            return [f"T2-Lite sends 256qam at rate {self.mode.rate} only with rotation=false"]
        return []


def _demapper_mode(mode: T2Mode, etfm: EtfmConstellation | None) -> Keys:
    mixing = {"angle": etfm.degrees} if etfm else {"rotation": mode.rotation}
    return {"modulation": mode.modulation, "frame": mode.frame, **mixing}


def fading_of(config: T2LinkConfig) -> Fading:
    cells, antennas = config.mode.cells_per_block, config.reception.antennas
    if config.multipath is None:
        return memoryless(config.reception, config.ofdm.miso, cells)
    if config.holds_still:
        return static(config.multipath, config.ofdm, config.framing, cells)
    return selective(config.multipath, config.ofdm, config.framing, cells, antennas)


class T2Link(LdpcLink):
    def __init__(self, config: T2LinkConfig, seed: int) -> None:
        super().__init__(config)
        self.config, points = config, config.constellation.points
        if config.estimator:
            from goldcell.link.ofdm_channel import T2Channel  # takes half a second

            self._channel: Channel = T2Channel(config, seed, lambda n: self._encoded(n)["cells"])
        else:
            self._channel = Channel(config.reception, fading_of(config), points, seed)

    def _encoded(self, frame: int) -> dict[str, NDArray[Any]]:
        mode, etfm = self.config.mode, self.config.etfm
        payload = self._channel.payload(frame, mode.code.k_bch // 8)
        stages = encode_blocks(mode, np.unpackbits(payload))
        return stages | ({"cells": map_cells(etfm, stages["cell_words"])} if etfm else {})

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        sent = self._encoded(frame)
        return sent["ldpc"], self._channel.carry(sent["cells"], sent["cell_words"], frame, cn_db)

    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        mode, qam, kind = self.config.mode, self.config.constellation, self.config.demapper_kind
        if core := self.config.demapper:
            arrays = {"y": cells.y, "h": cells.h, "noise_var": np.array(cells.noise_var)}
            arrays |= {"modulation": np.array(qam.modulation), "rotation": np.array(qam.rotation)}
            taps = Chain(t2_demapping(mode, core)).feed(arrays)
            return Llrs(taps["deinterleaver"], core.llr_step)
        chain = Chain(t2_floating_demapping(mode, qam, kind))
        return Llrs(chain.feed(cells._asdict() | {"apriori": apriori})["deinterleaver"])
