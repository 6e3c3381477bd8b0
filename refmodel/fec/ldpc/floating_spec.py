"""The plain float64 twin of :mod:`floating`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.floating_kernel import MAX_CHANNEL_LLR, MAX_MESSAGE

# Fills the place of the parity bit that check 0 lacks. To boxplus it is nothing.
_CERTAIN_ZERO = 1e300


def boxplus(a: Reals, b: Reals) -> Reals:
    """``2 atanh(tanh(a / 2) tanh(b / 2))``, in a form that does not round to infinity."""
    correction = np.log1p(np.exp(-abs(a + b))) - np.log1p(np.exp(-abs(a - b)))
    return np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)) + correction


def check_rule(inputs: Reals) -> Reals:
    """For each row of ``inputs[edge, check]``, the boxplus of all the other rows."""
    before, after = [inputs[0]], [inputs[-1]]
    for edge in range(1, len(inputs) - 1):
        before.append(boxplus(before[-1], inputs[edge]))
        after.insert(0, boxplus(after[0], inputs[-1 - edge]))
    return np.vstack([after[0], *map(boxplus, before[:-1], after[1:]), before[-1]])


def _bits_of_layers(code: LdpcCode) -> list[NDArray[np.int64]]:
    """Each layer's ``[edge, check]`` of places in the codeword. Bit n is a filler."""
    places = code.to_columns(np.arange(code.n))
    layers = [np.array([np.roll(places[c], -shift) for c, shift in x]) for x in code.layers]
    if code.has_gap:
        layers[0][0, 0] = code.n
    return [layers[index] for index in code.layer_order]


class PlainSumProductDecoder:
    """The methods of ``SumProductDecoder``, without its checks of input."""

    def __init__(self, code: LdpcCode) -> None:
        self._layers = _bits_of_layers(code)
        self._extrinsic = np.zeros(code.n + 1)

    def start(self, llrs: ArrayLike) -> None:
        self._messages = [np.zeros(bits.shape) for bits in self._layers]
        self._extrinsic[:] = 0
        self.replace_channel(llrs)

    def replace_channel(self, llrs: ArrayLike) -> None:
        limited = np.clip(np.asarray(llrs, np.float64), -MAX_CHANNEL_LLR, MAX_CHANNEL_LLR)
        self._channel = np.append(limited, _CERTAIN_ZERO)

    def iterate(self, max_iterations: int, early_stop: bool = True) -> tuple[int, bool]:
        for done in range(max_iterations):
            if early_stop and self._is_codeword():
                return done, True
            for bits, messages in zip(self._layers, self._messages, strict=True):
                inputs = self._channel[bits] + self._extrinsic[bits] - messages
                renewed = np.clip(check_rule(inputs), -MAX_MESSAGE, MAX_MESSAGE)
                np.add.at(self._extrinsic, bits, renewed - messages)
                messages[:] = renewed
        return max_iterations, self._is_codeword()

    def hard_bits(self) -> NDArray[np.uint8]:
        return (self._channel + self._extrinsic < 0)[:-1].astype(np.uint8)

    def extrinsic(self) -> Reals:
        return self._extrinsic[:-1].copy()

    def _is_codeword(self) -> bool:
        decisions = np.append(self.hard_bits(), 0)
        return not any((decisions[bits].sum(axis=0) % 2).any() for bits in self._layers)
