"""The NGH-like MIMO link: FEC frames through a transmitter, a 2x2 channel and a receiver."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.channel import DATA, ESTIMATE, FADING, FRAMES_PER_PLACE, NOISE
from goldcell.link.keys import DecoderChoice, Keys, Reception, as_words
from goldcell.link.ldpc import DvbLinkConfig, LdpcLink, decoder_fields, demapper_config
from goldcell.link.protocol import Llrs
from goldcell.refmodel.base.arrays import Bits, Cells
from goldcell.refmodel.base.config import Config, key, one_of, or_auto, parsed_keys, part_of
from goldcell.refmodel.channel.cells import Received, complex_noise, frame_rng, noise_var_of
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.channel.mimo import MimoMultipath, memoryless_gains
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order
from goldcell.refmodel.mapping.mimo.capacity import effective_bits_per_cell
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import exact_llrs, maxlog_llrs
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.mimo.model import demap_arrays
from goldcell.refmodel.mapping.mimo.precoding import MULTIPLEXING, Precoding
from goldcell.refmodel.mapping.mimo.schemes import SCHEMES, MimoScheme
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places, data_places
from goldcell.refmodel.ofdm.signals import Framing, resolve_framing
from goldcell.refmodel.standards.fec_codes import NGH
from goldcell.refmodel.standards.t2_modes import NghLikeMode

SCHEME = one_of(*SCHEMES)
_SET_BY = {"modulation": "bpcu", "rotation": "scheme", "antennas": "scheme", "miso": "scheme"}
_ONLY_IN_T2 = ("erasures", "schedule", "profile", "echo_delay", "echo_level_db", "echo_shift_hz")
# T2's cell interleaver has no block of 1620 cells, so one of 10 bits takes part of the next size.
_INTERLEAVED_AS = {4: "16qam", 6: "64qam", 8: "256qam", 10: "256qam"}
_frame_places = lru_cache(maxsize=2)(data_places)


@dataclass(frozen=True, kw_only=True)
class MimoDemapperChoice(Config):
    kind: str | None = key(
        None,
        or_auto(one_of("fixed", "maxlog", "exact")),
        "bit-true or floating-point; auto is fixed where the scheme has a core, else maxlog",
    )


@dataclass(frozen=True, kw_only=True)
class MimoLinkConfig(DvbLinkConfig):
    """``mode`` has the code, and the T2 block size whose places in the frame a FEC block takes."""

    STANDARDS: ClassVar = (NGH,)
    PARTS: ClassVar = {
        **dict.fromkeys((MimoScheme, NghLikeMode, Reception, MimoChannel, OfdmMode, Framing), ""),
        **dict.fromkeys((MimoDemapperChoice, MimoDemapperConfig), "demapper."),
        **dict.fromkeys((LdpcConfig, DecoderChoice), "decoder."),
    }
    LEFT_OUT: ClassVar = (*_SET_BY, *_ONLY_IN_T2)
    HARMLESS: ClassVar = ("frame",)

    scheme: MimoScheme
    channel: MimoChannel
    ofdm: OfdmMode
    framing: Framing
    demapper: MimoDemapperConfig | None

    @classmethod
    def is_chosen_by(cls, keys: Keys) -> bool:
        return SCHEME.accepts(keys.get("scheme"))

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        for name, other in _SET_BY.items():
            if name in given:
                raise InputError(f"with a MIMO scheme, {other} decides {name}; leave {name} out")
        if lacking := [name for name in _ONLY_IN_T2 if name in given]:
            raise InputError(f"the MIMO link has no {lacking[0]}; leave it out")
        keys = parsed_keys(given, cls.key_info(), "MIMO key")
        scheme, ofdm = part_of(MimoScheme, keys), part_of(OfdmMode, keys)
        mode = part_of(NghLikeMode, keys, modulation=_INTERLEAVED_AS[scheme.bpcu])
        has_core = scheme.scheme in MULTIPLEXING
        kind = keys.get("demapper.kind") or ("fixed" if has_core else "maxlog")
        if kind == "fixed" and not has_core:
            raise InputError(
                f"scheme={scheme.scheme} has no bit-true core; set demapper.kind=maxlog or exact"
            )
        # Of the reception, only the number of antennas and the receiver's errors.
        reception = part_of(Reception, keys | {"channel": None, "antennas": scheme.receivers})
        demapper = None
        if kind == "fixed":
            sent = asdict(Precoding.from_keys(scheme.own_keys()))
            uses = mode.code.n_ldpc // scheme.bpcu
            demapper = demapper_config(MimoDemapperConfig, keys, sent, uses)
        return cls(
            standard=NGH,
            scheme=scheme,
            mode=mode,
            channel=part_of(MimoChannel, keys).resolved(),
            ofdm=ofdm,
            framing=resolve_framing(part_of(Framing, keys), mode, ofdm),
            reception=reception,
            demapper_kind=kind,
            demapper=demapper,
            **decoder_fields(keys, mode.code, kind),
        )

    def open(self, seed: int) -> "MimoLink":
        return MimoLink(self, seed)

    def parts(self) -> Iterator[Config | Keys | None]:
        channel = self.channel.own_keys()
        yield from (self.scheme.own_keys(), {"rate": self.mode.rate}, channel)
        yield self.reception.to_keys() | {"channel": channel["channel"]}
        if self.channel.has_rays:
            yield from (self.ofdm, self.framing, {"pilot_pattern": self.ofdm.pattern})
        yield from self.core_parts()

    def idle_keys(self) -> Iterator[str]:
        yield from super().idle_keys()
        yield from (f"demapper.{k}" for k in (self.demapper.idle_keys() if self.demapper else ()))

    def implied_keys(self) -> tuple[str, ...]:
        return (*(f"demapper.{name}" for name in Precoding.key_info()), *super().implied_keys())

    def main_keys(self) -> tuple[str, ...]:
        mode = ("standard", "scheme", "bpcu", "rate")
        return (*mode, "channel", "demapper.kind", "decoder.kind", "decoder.iterations")

    @property
    def channel_text(self) -> str:
        keys = {name: x for name, x in self.channel.own_keys().items() if x and name != "channel"}
        return f"2x2 {self.channel.channel} ({as_words(keys)})".removesuffix(" ()")

    @property
    def uses(self) -> int:
        """The channel uses of a FEC block."""
        return self.mode.code.n_ldpc // self.scheme.bpcu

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


def _codewords(config: MimoLinkConfig) -> int:
    """Of the space-time code. The last one may reach into the next FEC block."""
    return -(-config.uses // config.scheme.linear_code.uses)


def block_places(config: MimoLinkConfig, block: int) -> Places:
    """Of each channel use. A codeword's second use is on the carrier beside its first."""
    order = sent_order(config.framing, config.mode.cells_per_block)
    cells = order[block, : _codewords(config)]
    symbol, carrier = (part[cells] for part in _frame_places(config.ofdm, order.size))
    if config.scheme.linear_code.uses == 1:
        return Places(symbol, carrier)
    beside: NDArray[np.int32] = np.abs(carrier - 1)
    return Places(symbol.repeat(2), np.stack([carrier, beside], axis=1).ravel())


@lru_cache(maxsize=2)
def _block_channel(config: MimoLinkConfig, block: int) -> MimoMultipath:
    return MimoMultipath(config.channel, config.ofdm, block_places(config, block))


def block_gains(
    config: MimoLinkConfig, rng: np.random.Generator, frame: int
) -> tuple[Cells, float]:
    """``h[use, rx, tx]`` of all four links, and the interference between carriers."""
    if not config.channel.has_rays:
        gains = memoryless_gains(config.channel, rng, _codewords(config))
        return gains.repeat(config.scheme.linear_code.uses, axis=0), 0.0
    channel = _block_channel(config, frame // FRAMES_PER_PLACE % (config.framing.fec_blocks or 1))
    return channel.gains(rng), channel.interference


@cache
def bit_places(bits: int) -> NDArray[np.intp]:
    """Where each bit of the LDPC codeword is sent: a pseudo-random order that never changes.

    It favours no scheme, as one that was tuned to a constellation's weak bits would.
    """
    ranks = np.frombuffer(hashlib.shake_128(b"goldcell").digest(8 * bits), "<u8")
    return np.argsort(ranks, kind="stable")


class MimoLink(LdpcLink):
    """Each antenna sends unit power through the ``h`` that the demapper is given."""

    def __init__(self, config: MimoLinkConfig, seed: int) -> None:
        super().__init__(config)
        self.config, self._seed, self._places = config, seed, bit_places(config.mode.code.n_ldpc)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        config, code, scheme = self.config, self.config.mode.code, self.config.scheme
        rng = partial(frame_rng, self._seed, frame)
        data, fading, noise = map(rng, (DATA, FADING, NOISE))
        links, interference = block_gains(config, fading, frame)
        payload = np.unpackbits(np.frombuffer(data.bytes(code.k_bch // 8), np.uint8))
        codeword = ldpc_encode(code, bch_encode(code, payload))
        # What the codeword leaves over belongs to the next FEC block.
        bits = data.integers(2, size=len(links) * scheme.bpcu, dtype=np.uint8)
        bits[self._places] = codeword
        words = bits.reshape(-1, scheme.bpcu) @ (1 << np.arange(scheme.bpcu)[::-1])

        h: NDArray[Any] = links[:, : scheme.receivers, : scheme.transmitters]
        h = h.astype(np.complex128, order="C")
        h *= 1 / math.sqrt(scheme.transmitters)
        noise_var = noise_var_of(cn_db) + interference
        y = np.einsum("nrt,nt->nr", h, precode(scheme.linear_code, words))
        y += complex_noise(noise, (len(y), 2), noise_var)[:, : scheme.receivers]
        h = config.reception.estimated(h, noise_var, partial(rng, ESTIMATE))
        return codeword, config.reception.believed(Received(y, h, noise_var, words))

    def demap(self, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
        config, core = self.config, self.config.demapper
        if core is None:
            detect = exact_llrs if config.demapper_kind == "exact" else maxlog_llrs
            return Llrs(detect(config.scheme.linear_code, *cells[:3]).take(self._places))
        arrays = {"y": cells.y, "h": cells.h, "noise_var": np.array(cells.noise_var)}
        result = demap_arrays(core, arrays).arrays
        values = result["llr"].take(self._places)
        values = values if core.llr_sign > 0 else -values.astype(np.int16)
        return Llrs(values, float(result["llr_step"]))
