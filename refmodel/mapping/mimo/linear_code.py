"""The one form of every MIMO scheme: what is sent is a weighted sum of the cells' real axes."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.mapping.mimo.precoding import Precoding

Groups = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class LinearCode:
    """Square Gray QAM cells, spread over antennas and channel uses.

    Axis ``2 c`` is the real part of cell ``c``, and axis ``2 c + 1`` its imaginary part.
    """

    cell_bits: tuple[int, ...]
    # ``[hop, axis, use, tx]``. Codeword i has hop i modulo their number.
    weights: NDArray[np.complex128]
    # Groups of axes that no channel mixes with each other. The detector enumerates the other axes.
    separable: Groups
    # The same for a channel that holds still during a codeword, which may allow more.
    separable_if_steady: Groups

    @property
    def uses(self) -> int:
        return int(self.weights.shape[2])

    @property
    def antennas(self) -> int:
        return int(self.weights.shape[3])

    @property
    def bits(self) -> int:
        return sum(self.cell_bits)

    @property
    def bpcu(self) -> int:
        return self.bits // self.uses

    @property
    def axes(self) -> range:
        return range(2 * len(self.cell_bits))

    def levels(self, axis: int) -> NDArray[np.float64]:
        return gray_levels(self.cell_bits[axis // 2])

    def bit_places(self, axis: int) -> range:
        """Where an axis's bits stand in the codeword. As in DVB-T2, the two axes alternate."""
        start = sum(self.cell_bits[: axis // 2])
        return range(start + axis % 2, start + self.cell_bits[axis // 2], 2)


@cache
def gray_levels(cell_bits: int) -> NDArray[np.float64]:
    """An axis's levels by their labels, for cells of unit power: DVB-T2's rule, at any size."""
    count = 1 << cell_bits // 2
    from_top = np.arange(count)
    levels = np.empty(count)
    levels[from_top ^ from_top >> 1] = count - 1 - 2 * from_top
    return levels * math.sqrt(3 / (2 * (count**2 - 1)))


def unit_cells(count: int) -> NDArray[np.complex128]:
    """``[axis, cell]``: the cells when one axis is 1 and the others are 0."""
    return np.kron(np.eye(count), [[1], [1j]]).astype(np.complex128)


def as_code(scheme: Precoding | LinearCode) -> LinearCode:
    return scheme if isinstance(scheme, LinearCode) else _multiplexing(scheme)


@cache
def _multiplexing(precoding: Precoding) -> LinearCode:
    hops = np.stack([np.ones_like(precoding.hops), precoding.hops], axis=-1)
    weights = (unit_cells(2) @ precoding.matrix.T)[None, :, None, :] * hops[:, None, None, :]
    second_cell = ((2,), (3,))
    cell_bits = tuple(stream.bits for stream in precoding.streams)
    return LinearCode(cell_bits, weights, second_cell, second_cell)


def precode(precoding: Precoding | LinearCode, words: ArrayLike) -> NDArray[np.complex128]:
    """``x[n, tx]`` of ``words[n]``, which have ``bpcu`` bits each, the first bit highest.

    An antenna sends unit power, on average over the antennas. A code of two channel uses takes
    the bits of two words together.
    """
    code = as_code(precoding)
    words = np.asarray(words)
    if words.ndim != 1 or (words.size and words.dtype.kind not in "iu"):
        raise InputError(f"words must be a row of whole numbers, not {words.dtype}{words.shape}")
    if words.size and not 0 <= int(words.min()) <= int(words.max()) < 1 << code.bpcu:
        raise InputError(f"words must lie from 0 to {(1 << code.bpcu) - 1}")
    require_whole_codewords(code, "words", len(words))
    by_use = words.astype(np.int64).reshape(-1, code.uses)
    joined = by_use @ (1 << code.bpcu * np.arange(code.uses)[::-1])
    hops = np.arange(len(joined)) % len(code.weights)
    sent = np.zeros((len(joined), code.uses, code.antennas), np.complex128)
    rest = code.bits
    for cell, bits in enumerate(code.cell_bits):
        rest -= bits
        rows = hops << bits | joined >> rest & (1 << bits) - 1
        sent += _cell_shares(code, cell).take(rows, axis=0)
    return sent.reshape(-1, code.antennas)


def require_whole_codewords(code: LinearCode, name: str, uses: int) -> None:
    if uses % code.uses:
        raise InputError(
            f"{name} must hold whole codewords of {code.uses} channel uses, not {uses} uses"
        )


@cache
def _cell_shares(code: LinearCode, cell: int) -> NDArray[np.complex128]:
    """``[hop and cell word, use, tx]``: what one cell adds to the codeword."""
    bits = code.cell_bits[cell]
    labels = [f"{word:0{bits}b}" for word in range(1 << bits)]
    axes = code.levels(2 * cell)[[[int(text[0::2], 2), int(text[1::2], 2)] for text in labels]]
    shares = np.einsum("wa,haut->hwut", axes, code.weights[:, 2 * cell : 2 * cell + 2])
    return np.asarray(shares).reshape(-1, code.uses, code.antennas)
