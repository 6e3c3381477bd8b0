"""NR's rate matching of one code block (TS 38.212, section 5.4.2), and its inverse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.config import Config, integer, key, one_of, or_auto, parse_value
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.families import (
    NR_FEWEST_LAYERS,
    NR_LAYERS,
    NR_LIFTINGS,
    NR_PUNCTURED_COLUMNS,
    nr_code,
    nr_graph,
)

MAX_SENT_BITS = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Transmission(Config):
    """What one transmission takes of a code block."""

    fillers: int = key(0, integer(0, MAX_SENT_BITS), "zeros that end the message and are not sent")
    e: int | None = key(
        None, or_auto(integer(1, MAX_SENT_BITS)), "bits sent; auto is once round the buffer"
    )
    rv: int = key(0, one_of(0, 1, 2, 3), "redundancy version: where in the buffer to begin")
    ncb: int | None = key(
        None, or_auto(integer(1, MAX_SENT_BITS)), "size of the circular buffer; auto is all bits"
    )


@dataclass(frozen=True, kw_only=True)
class RateMatching(Transmission):
    base_graph: int = key(1, one_of(*NR_LAYERS), "NR's graph")
    lifting: int = key(384, one_of(*NR_LIFTINGS), "lifting size z")
    layers: int | None = key(
        None,
        or_auto(integer(NR_FEWEST_LAYERS, NR_LAYERS[1])),
        "rows of the graph whose bits the codeword has; auto is all",
    )
    qm: int = key(2, integer(1, 12), "bits of a cell, which are the interleaver's rows")

    def validate(self) -> None:
        whole = nr_code(self.base_graph, self.lifting)
        where = f"of graph {self.base_graph} at lifting={self.lifting}"
        parse_value(f"fillers {where}", integer(0, whole.k - self._skipped - 1), self.fillers)
        parse_value(f"ncb {where}", or_auto(integer(self.qm, whole.sent_bits)), self.ncb)
        if self.e and self.e % self.qm:
            raise InputError(f"e must be a multiple of the {self.qm} bits of a cell, not {self.e}")
        if not len(self.places):
            raise InputError(f"the buffer has fewer bits than the {self.qm} of a cell")
        layers = or_auto(integer(self.fewest_layers, len(whole.layers)))
        parse_value("layers, to hold all the bits that are sent,", layers, self.layers)

    @property
    def _skipped(self) -> int:
        return NR_PUNCTURED_COLUMNS * self.lifting

    @property
    def ldpc_code(self) -> LdpcCode:
        return nr_code(self.base_graph, self.lifting, self.layers)

    @property
    def filler_places(self) -> slice:
        k = nr_code(self.base_graph, self.lifting).k
        return slice(k - self.fillers, k)

    @cached_property
    def places(self) -> Longs:
        """The place in the codeword of each bit that is sent, in that order."""
        whole, fillers = nr_code(self.base_graph, self.lifting).sent_bits, self.filler_places
        size = self.ncb or whole
        start = nr_graph(self.base_graph)["k0_numerators"][self.rv] * size // whole * self.lifting
        circle = np.roll(np.arange(size) + self._skipped, -start)
        circle = circle[(circle < fillers.start) | (circle >= fillers.stop)]
        chosen = np.resize(circle, self.e or len(circle) - len(circle) % self.qm)
        return chosen.reshape(self.qm, -1).T.ravel()

    @property
    def fewest_layers(self) -> int:
        """Beyond these, the parity bits are not sent, so the layers tell a decoder nothing."""
        parity_bits = int(self.places.max()) + 1 - self.filler_places.stop
        return max(-(-parity_bits // self.lifting), NR_FEWEST_LAYERS)

    def match(self, codewords: NDArray[Any]) -> NDArray[Any]:
        return codewords[..., self.places]

    def combine(self, llrs: NDArray[Any], certain: float) -> NDArray[Any]:
        """``[frame, n]``: the sum of each bit's LLRs, and ``certain`` for a filler."""
        sums = np.stack([np.bincount(self.places, row, self.ldpc_code.n) for row in llrs])
        sums[:, self.filler_places] = certain
        return sums
