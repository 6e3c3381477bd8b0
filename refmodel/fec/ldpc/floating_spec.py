"""The plain float64 twin of :mod:`floating`, built from the standard's parity equations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.fec.ldpc.floating_kernel import MAX_CHANNEL_LLR, MAX_MESSAGE
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode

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
    return np.vstack([after[0], boxplus(np.array(before[:-1]), np.array(after[1:])), before[-1]])


def _bits_of_layers(code: FecCode) -> list[NDArray[np.int64]]:
    """``[edge, check]`` for checks i, i + q, i + 2 q, ... of each layer i. Bit n is a filler."""
    n, k, q = code.n_ldpc, code.k_ldpc, code.q
    checks = [[k + j, k + j - 1 if j else n] for j in range(n - k)]
    for group, row in enumerate(code.ldpc_rows):
        for x in row:
            for m in range(GROUP_BITS):
                checks[(x + m * q) % (n - k)].append(GROUP_BITS * group + m)
    return [np.array(checks[layer::q]).T for layer in range(q)]


class PlainSumProductDecoder:
    """The methods of ``SumProductDecoder``, without its checks of input."""

    def __init__(self, code: FecCode) -> None:
        self._layers = _bits_of_layers(code)[::-1]
        self._extrinsic = np.zeros(code.n_ldpc + 1)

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
