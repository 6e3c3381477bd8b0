"""From coded bits to their LLRs: any interleaver and constellation, on a memoryless channel."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.channel import Channel, memoryless
from goldcell.link.keys import DemapperChoice, Keys, Reception, channel_fields, core_config
from goldcell.link.protocol import Llrs
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.config import Config, flag, key, one_of, or_auto, part_of
from goldcell.refmodel.channel.cells import CHANNELS, Received
from goldcell.refmodel.interleave.bicm.interleaver import BitInterleaver
from goldcell.refmodel.mapping.points.config import RATE, ConstellationKeys
from goldcell.refmodel.mapping.points.file import POINTS
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.floating import exact_llrs, genie_llrs, maxlog_llrs
from goldcell.refmodel.mapping.qam.information import mode_arrays
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.standards.fec_codes import NGH, T2, standard_of
from goldcell.refmodel.standards.named_points import (
    ALL_MODULATIONS,
    MODULATIONS_OF,
    rate_of_points,
    rates_with_points,
)
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet

_KNOWN_LLR = 1e4  # of a bit that only fills a cell


@dataclass(frozen=True, kw_only=True)
class Mapping(Config):
    modulation: str | None = key(
        None, or_auto(one_of(*ALL_MODULATIONS)), "auto is qpsk, or 256qam in DVB-T2 and NGH"
    )
    constellation: PointSet | None = key(
        None, or_auto(POINTS), "your own points, in place of modulation"
    )
    rotation: bool | None = key(
        None,
        or_auto(flag()),
        "rotated and Q-delayed; auto is true only for DVB-T2's and NGH's points",
    )
    points_standard: str | None = key(
        None,
        or_auto(standard_of(*MODULATIONS_OF)),
        "whose points and labels; auto is the code's standard if it has them, or else DVB's",
    )
    points_rate: str | None = key(
        None, or_auto(RATE), "the rate whose points APSK and ATSC take; auto is the code's"
    )

    def points_keys(self, standard: str | None, rate: str | None, frame: str) -> ConstellationKeys:
        """Beside a code of this standard and rate."""
        if self.constellation:
            own: dict[str, Any] = {
                "constellation": self.constellation,
                "rotation": bool(self.rotation),
            }
            if self.modulation:  # only to check that the sizes agree
                ConstellationKeys(**own, modulation=self.modulation)
            return ConstellationKeys(**own)
        modulation = self.modulation or ("256qam" if standard in (T2, NGH) else "qpsk")
        has_it = standard is not None and modulation in MODULATIONS_OF[standard]
        whose = self.points_standard or (standard if has_it else None)
        rates = rates_with_points(modulation, whose)
        # Only a standard's own points must be those of its code's rate.
        rate = self.points_rate or (
            rate if rate in rates or (whose and whose == standard) else None
        )
        return ConstellationKeys(
            modulation=modulation,
            rotation=whose in (T2, NGH) if self.rotation is None else self.rotation,
            standard=whose,
            rate=rate_of_points(modulation, whose, rate) if rates else None,
            frame=frame,
        )

    @classmethod
    def stated(cls, points: ConstellationKeys) -> Keys:
        """The keys that give these points again."""
        named = {
            "modulation": points.modulation,
            "points_standard": points.standard,
            "points_rate": points.rate,
        }
        own = points.constellation
        keys: Keys = {"constellation": own.to_json()} if own else named
        return {k: v for k, v in {**keys, "rotation": points.rotation}.items() if v is not None}


def memoryless_reception(keys: Keys) -> Reception:
    reception = channel_fields(keys)["reception"]
    if reception.channel not in CHANNELS:
        raise InputError(
            f"channel={reception.channel} needs the OFDM frame of DVB-T or T2; "
            f"with this code or constellation, choose from {', '.join(CHANNELS)}"
        )
    return reception


def demapper_of(points: ConstellationKeys, keys: Keys) -> DemapperConfig | None:
    """None unless ``demapper.kind`` is the bit-true one."""
    if part_of(DemapperChoice, keys, "demapper.").kind != "fixed":
        return None
    sent = {name: getattr(points, name) for name in points.key_info()}
    return core_config(DemapperConfig, keys, "demapper.", sent)


@lru_cache(maxsize=8)
def plain_interleaver(length: int, bits: int, shuffled: bool) -> BitInterleaver:
    """The bits in order, or in one fixed random order. Zeros fill up the last cell."""
    order = np.random.default_rng(length).permutation(length) if shuffled else np.arange(length)
    padded = np.pad(order, (0, -length % bits), constant_values=length)
    return BitInterleaver(length, padded.reshape(-1, bits))


class Modem:
    def __init__(
        self,
        points: AnyConstellation,
        interleaver: BitInterleaver,
        reception: Reception,
        demapper: DemapperConfig | str,
        seed: int,
    ) -> None:
        """``demapper`` is the bit-true one's config, or else a kind."""
        self._points, self._interleaver, self._demapper = points, interleaver, demapper
        fading = memoryless(reception, False, interleaver.cells)
        self._channel = Channel(reception, fading, points.points, seed)

    def payload(self, frame: int, bits: int) -> Bits:
        return np.unpackbits(self._channel.payload(frame, -(-bits // 8)), count=bits)

    def send(self, coded: Bits, frame: int, cn_db: float) -> Received:
        words: Any = self._interleaver.labels(coded)
        return self._channel.carry(map_cells(self._points, words), words, frame, cn_db)

    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        """Both ``apriori`` and the result are in the order of the coded bits."""
        core, in_order = self._demapper, self._interleaver.deinterleave
        if isinstance(core, DemapperConfig):
            llrs = demap_arrays(core, port_arrays(self._points, cells)).arrays["llr"]
            raw = in_order(llrs[:, : self._points.bits])
            return Llrs(raw if core.llr_sign > 0 else -raw.astype(np.int16), core.llr_step)
        received = self._points, cells.y, cells.h, cells.noise_var
        if core == "genie":
            return Llrs(in_order(genie_llrs(*received, cells.words)))
        if apriori is not None:
            apriori = np.append(apriori, [_KNOWN_LLR, -_KNOWN_LLR])[self._interleaver.sources]
        return Llrs(in_order((exact_llrs if core == "exact" else maxlog_llrs)(*received, apriori)))


def port_arrays(points: AnyConstellation, cells: Received) -> dict[str, NDArray[Any]]:
    """One frame as the demapper takes it, with its mode for a core that reads ``tuser``."""
    arrays = {"y": cells.y, "h": cells.h, "noise_var": cells.noise_var, "lengths": [len(cells.y)]}
    arrays |= mode_arrays(points)
    return {name: np.asarray(values) for name, values in arrays.items()}
