"""An LDPC code as data: a base graph of circulants, and its lifting size z.

The bits form columns of z, and the checks form layers of z. Lane i of a layer checks lane
``(i + shift) % z`` of each of its circulants' columns. A matrix that is not quasi-cyclic has z = 1.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs


class Circulant(NamedTuple):
    column: int
    shift: int
    """It may exceed z, so that one graph serves several lifting sizes."""


Layer = tuple[Circulant, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class LdpcCode:
    """Make each code once: it is its own key in caches."""

    name: str
    lifting: int
    columns: int
    layers: tuple[Layer, ...] = field(repr=False)
    """In the matrix's order. A layer may hold a column more than once."""
    information: Longs = field(repr=False)
    """The message's places, rising. They are the same in the codeword and in the columns."""
    has_gap: bool = False
    """The parity is a staircase, so lane 0 of the very first circulant is no edge."""
    punctured: frozenset[int] = frozenset()
    """Columns that are not sent."""
    shortened: frozenset[int] = frozenset()
    """Columns of zeros, which are neither sent nor part of the message."""
    places: Longs | None = field(default=None, repr=False)
    """Where the codeword has each bit of the columns, if not in the same order."""

    def __str__(self) -> str:
        return self.name

    @property
    def n(self) -> int:
        """The bits of all columns, whether they are sent or not."""
        return self.columns * self.lifting

    @property
    def k(self) -> int:
        return len(self.information)

    @cached_property
    def sent_columns(self) -> list[int]:
        return sorted(set(range(self.columns)) - self.punctured - self.shortened)

    @property
    def sent_bits(self) -> int:
        return len(self.sent_columns) * self.lifting

    @cached_property
    def sent(self) -> Longs:
        """The places in the codeword of the bits that are sent, rising."""
        is_sent = np.zeros((self.columns, self.lifting), np.bool_)
        is_sent[self.sent_columns] = True
        return np.flatnonzero(self.from_columns(is_sent))

    @cached_property
    def message_columns(self) -> list[int]:
        """The columns that hold any of the message."""
        return [int(column) for column in np.unique(self.information // self.lifting)]

    def message_of(self, codewords: NDArray[Any]) -> NDArray[Any]:
        """Along the last axis, which may stop short of the parity."""
        return codewords[..., self._message_places]

    @cached_property
    def _message_places(self) -> slice | Longs:
        return slice(self.k) if self.information[-1] == self.k - 1 else self.information

    @property
    def edges(self) -> int:
        """The ones of the parity-check matrix."""
        return sum(map(len, self.layers)) * self.lifting - self.has_gap

    @property
    def layer_order(self) -> range:
        """How a layered decoder takes the layers. A staircase settles sooner from its end."""
        order = range(len(self.layers))
        return order[::-1] if self.has_gap else order

    def to_columns(self, values: NDArray[Any]) -> NDArray[Any]:
        """``[..., column, lane]`` from all n values in codeword order."""
        ordered = values if self.places is None else values[..., self.places]
        return ordered.reshape(*values.shape[:-1], self.columns, self.lifting)

    def from_columns(self, columns: NDArray[Any]) -> NDArray[Any]:
        """The inverse of :meth:`to_columns`."""
        values = columns.reshape(*columns.shape[:-2], self.n)
        return values if self.places is None else values[..., self._sources]

    def with_unsent(self, llrs: NDArray[Any], certain: float) -> NDArray[Any]:
        """All n LLRs, from n or from those sent: 0 if punctured, and ``certain`` if shortened."""
        is_whole = llrs.shape[-1] == self.n
        if is_whole and not self.shortened:
            return llrs
        whole = np.zeros((*llrs.shape[:-1], self.n), llrs.dtype)
        whole[..., slice(None) if is_whole else self.sent] = llrs
        for column in self.shortened:
            whole[..., column * self.lifting : (column + 1) * self.lifting] = certain
        return whole

    @cached_property
    def _sources(self) -> Longs:
        assert self.places is not None
        return np.argsort(self.places)
