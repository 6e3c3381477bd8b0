"""What ``ber`` needs of a standard: a config that says what is counted, and a link that counts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.link.keys import Keys, Reception, as_words
from goldcell.refmodel.base.arrays import Bits, Reals
from goldcell.refmodel.base.config import ANY, AUTO, Config, KeyInfo, keys_of_parts
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.channel.multipath import Multipath
from goldcell.refmodel.mapping.llr_information import block_information
from goldcell.refmodel.standards.fec_codes import standard_of

RAW, ITERATIONS, PACKET_ERRORS = "demapper", "iterations", "packet_errors"
_RAY_KEYS = {"echo": ("echo_delay", "echo_level_db", "echo_shift_hz"), "tu6": ("doppler_hz",)}

Counts = NDArray[np.void]
"""A record for each frame, with the fields of its link's ``count_type``."""


@dataclass(frozen=True)
class Llrs:
    """In the order of the coded bits, positive for 0. A bit-true demapper's are raw integers."""

    values: NDArray[Any]
    step: float = 1.0
    """The natural-log LLR that a value of 1 stands for."""

    def natural(self) -> NDArray[Any]:
        return self.values if self.step == 1 else self.values * np.float32(self.step)


class Link(Protocol):
    """Frame n has the same data, fades and unit noise at every C/N."""

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        """The coded bits, and what reaches the demapper."""

    def demap(self, cells: Received) -> Llrs: ...

    def count(self, frame: int, cn_db: float) -> Mapping[str, int]:
        """The wrong bits after each stage, under its name; and the config's ``OTHER_COUNTS``."""

    def counts(self, frames: range, cn_db: float) -> Iterator[Mapping[str, int]]:
        return (self.count(frame, cn_db) for frame in frames)


@dataclass(frozen=True, kw_only=True)
class LinkConfig(ABC):
    """One design on one channel."""

    STANDARDS: ClassVar[tuple[str, ...]]
    """The values of ``standard`` that it serves, the usual one first."""
    PARTS: ClassVar[Mapping[type[Config], str]]
    """The configs whose keys it takes, each behind its prefix."""
    LEFT_OUT: ClassVar[tuple[str, ...]] = ()
    """Keys of those parts that it does not take."""
    HARMLESS: ClassVar[tuple[str, ...]] = ()
    """Keys that it takes with no warning, though a result may leave them out."""
    OTHER_COUNTS: ClassVar[tuple[str, ...]] = ()
    """``ITERATIONS``, ``PACKET_ERRORS`` or both."""
    CONVOLUTIONAL: ClassVar = False
    """Whether errors come in short bursts in every frame, and not in frames that fail."""

    standard: str
    reception: Reception
    demapper_kind: str
    multipath: Multipath | None = None
    """None on a memoryless channel."""
    estimator: str | None = None
    """None unless the whole OFDM chain is run."""

    @classmethod
    @abstractmethod
    def from_keys(cls, given: Keys) -> Self: ...

    @abstractmethod
    def open(self, seed: int) -> Link: ...

    @property
    @abstractmethod
    def stage_bits(self) -> dict[str, int]:
        """The bits of a frame that are compared after ``RAW``, the inner decoder and any others."""

    @property
    @abstractmethod
    def bits_per_cell(self) -> float:
        """Payload bits, after all codes."""

    @classmethod
    def is_chosen_by(cls, keys: Keys) -> bool:
        """Whether some key other than ``standard`` asks for this link."""
        return False

    @classmethod
    @cache
    def key_info(cls) -> Mapping[str, KeyInfo]:
        standard = KeyInfo(cls.STANDARDS[0], standard_of(*cls.STANDARDS), "the standard")
        known = {"standard": standard} | keys_of_parts(cls.PARTS)
        return {name: info for name, info in known.items() if name not in cls.LEFT_OUT}

    def parts(self) -> Iterator[Config | Keys | None]:
        """Its settings, in the order in which a result lists them."""
        yield from (part for part in vars(self).values() if isinstance(part, Config))
        yield {"estimator": self.estimator, "demapper.kind": self.demapper_kind}

    def idle_keys(self) -> Iterator[str]:
        """Keys of those parts that bear on no result."""
        for channel, names in _RAY_KEYS.items():
            yield from names if self.multipath and self.multipath.channel != channel else ()
        yield from () if self.estimator else ["estimator"]

    def implied_keys(self) -> tuple[str, ...]:
        """The cores' keys that follow from the link's own."""
        return ()

    def known_keys(self) -> set[str]:
        """Those that a user may give with no warning."""
        return {*self.to_keys(), *self.implied_keys(), *self.HARMLESS, "estimator"}

    def main_keys(self) -> tuple[str, ...]:
        """Those that its description names even at their defaults."""
        return ("standard", "modulation", "rate", "channel", "demapper.kind", "decoder.kind")

    def plain_keys(self) -> tuple[str, ...]:
        """Those that its description leaves out, as they are what ``auto`` plainly means."""
        return ()

    def to_keys(self) -> dict[str, Any]:
        """The keys that bear on the result, as JSON values that :meth:`from_keys` takes."""
        keys = {"standard": self.standard}
        for part in filter(None, self.parts()):
            prefix = next((text for kind, text in self.PARTS.items() if isinstance(part, kind)), "")
            own = part.to_keys() if isinstance(part, Config) else part
            keys |= {prefix + name: value for name, value in own.items()}
        implied = (name for name in self.implied_keys() if keys.get(name) != ANY)
        idle = {*self.LEFT_OUT, *self.idle_keys(), *implied}
        return {name: value for name, value in keys.items() if name not in idle}

    def warnings(self) -> list[str]:
        return []

    @property
    def description(self) -> str:
        keys, known = self.to_keys(), self.key_info()
        core = getattr(self, "demapper", None) or Config()
        auto = {f"demapper.{name}": value for name, value in core.auto_keys().items()}
        names = [name for name in keys if keys[name] not in (known[name].default, auto.get(name))]
        names = [name for name in names if name not in self.plain_keys()]
        names += ["fft", "guard"] if "guard" in keys else []
        shown = {name: keys.get(name, AUTO) for name in (*self.main_keys(), *names)}
        return as_words({k: v for k, v in shown.items() if v != AUTO and (k, v) != ("erasures", 0)})

    @property
    def channel_text(self) -> str:
        share = self.reception.erasures
        return str(self.reception.channel) + (f" ({100 * share:g} % erasures)" if share else "")

    @property
    def inner(self) -> str:
        """The stage after which ``ber`` is counted."""
        return [*self.stage_bits][1]

    @property
    def count_type(self) -> np.dtype[np.void]:
        return np.dtype([(name, "<i4") for name in (*self.stage_bits, *self.OTHER_COUNTS)])

    @property
    def packets(self) -> int:
        """In a frame, if ``PACKET_ERRORS`` are counted."""
        return 1

    @property
    def effective_bits_per_cell(self) -> float | None:
        """Less the pilots, where schemes differ in them."""
        return None

    @property
    def fades_as_a_whole(self) -> bool:
        """Whether a frame's channel is made of a few random rays, and not of many fades."""
        rays = self.multipath
        return rays is not None and (rays.channel == "tu6" or self.reception.antennas > 1)

    @property
    def frames_together(self) -> int:
        """The frames that are cheapest to simulate in one go."""
        return 1

    def at_decoder(self, natural: NDArray[Any]) -> NDArray[Any]:
        """The values that the decoder's port takes for natural-log LLRs, before rounding."""
        return natural

    def in_codeword(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """``[frame, bit]`` for the decoder, from the LLRs of the coded bits as they are sent."""
        return llrs

    def information(self, sent: Bits, natural: NDArray[Any]) -> Reals:
        """The bits that the decoder can draw from an LLR, in each frame."""
        return block_information(sent, 1, natural, any_scale=False)


@dataclass(frozen=True)
class Batch:
    """The piece of work that a worker is given, and the store keeps."""

    config: LinkConfig
    seed: int
    cn_db: float
    frames: range

    def run(self) -> Counts:
        link, kind = self.config.open(self.seed), self.config.count_type
        counted = link.counts(self.frames, self.cn_db)
        return np.array(
            [tuple(counts[name] for name in kind.names or ()) for counts in counted], kind
        )
