"""The demappers and LDPC decoders that plug into the link."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.bicm.bit_interleaver import deinterleave_bits, interleave_bits
from goldcell.refmodel.demap.floating import exact_llrs, genie_llrs, maxlog_llrs
from goldcell.refmodel.demap.model import demap_arrays
from goldcell.refmodel.fec.ldpc_float import SumProductDecoder
from goldcell.refmodel.fec.ldpc_model import LdpcDecoder
from goldcell.refmodel.fec.llrs import round_llrs
from goldcell.refmodel.link.air import Received
from goldcell.refmodel.link.config import LinkConfig

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class Llrs:
    """In codeword order, positive for 0. A bit-true demapper's are its raw integers."""

    values: NDArray[Any]
    step: float = 1.0
    """The natural-log LLR that a value of 1 stands for."""

    def natural(self) -> NDArray[Any]:
        return self.values if self.step == 1 else self.values * np.float32(self.step)


Demap = Callable[[NDArray[Any]], Llrs]
"""Demaps the same cells again, given a priori LLRs in codeword order."""


class Decoder(Protocol):
    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        """At least the ``k_ldpc`` information bits, and the iterations run."""


def demap(config: LinkConfig, cells: Received, apriori: NDArray[Any] | None = None) -> Llrs:
    mode, qam = config.mode, config.mode.constellation
    if config.demapper is not None:
        return _demap_bit_true(config, cells)
    if config.demapper_kind == "genie":
        llrs = genie_llrs(qam, cells.y, cells.h, cells.noise_var, cells.words)
    else:
        known = None if apriori is None else interleave_bits(mode, apriori)
        function = exact_llrs if config.demapper_kind == "exact" else maxlog_llrs
        llrs = function(qam, cells.y, cells.h, cells.noise_var, known)
    return Llrs(deinterleave_bits(mode, llrs))


def _demap_bit_true(config: LinkConfig, cells: Received) -> Llrs:
    core, qam = config.demapper, config.mode.constellation
    assert core is not None
    arrays = {"y": cells.y, "h": cells.h, "noise_var": np.array(cells.noise_var)}
    arrays |= {"modulation": np.array(qam.modulation), "rotation": np.array(qam.rotation)}
    result = demap_arrays(core, arrays).arrays
    values = deinterleave_bits(config.mode, result["llr"][:, : qam.bits])
    if core.llr_sign < 0:
        values = -values.astype(np.int16)
    return Llrs(values, float(result["llr_step"]))


class FloatDecoder:
    """Sum-product decoding. The check messages live on from one demapping to the next."""

    def __init__(self, config: LinkConfig) -> None:
        self._decoder, self._passes = SumProductDecoder(config.mode.code), config.passes

    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        decoder, total = self._decoder, 0
        decoder.start(llrs.natural())
        for index, most in enumerate(self._passes):
            if index:
                decoder.replace_channel(demap_again(decoder.extrinsic()).natural())
            iterations, done = decoder.iterate(most)
            total += iterations
            if done:
                break
        return decoder.hard_bits(), total


class FixedDecoder:
    """The bit-true decoder. It takes a bit-true demapper's port by value, ``llr_scale`` and all."""

    def __init__(self, config: LinkConfig) -> None:
        assert config.ldpc is not None
        self._decoder, self._format = (
            LdpcDecoder(config.ldpc, config.mode.code),
            config.ldpc.llr_format,
        )
        self._given = config.demapper.plan.llr_format if config.demapper else None

    def decode(self, llrs: Llrs, demap_again: Demap) -> tuple[Bits, int]:
        values = llrs.values
        if self._given != self._format:
            step = self._given.step if self._given else 1
            values = round_llrs(values * np.float32(step), self._format)
        bits, iterations, _ = self._decoder.decode(values)
        return bits, iterations


DECODERS: dict[str, Callable[[LinkConfig], Decoder]] = {
    "fixed": FixedDecoder,
    "float": FloatDecoder,
}
