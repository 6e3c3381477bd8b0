"""Floating-point layered sum-product LDPC decoding: the reference for every figure in dB.

An iteration takes the layers in the code's ``layer_order``. All the checks of a
layer read the posteriors from before it, and each then adds the change in its messages, so a bit
that a layer checks twice gets both. The check rule is exact to float32 precision at any size of
input. Channel LLRs are limited to 10,000 and check messages to 20,000.
:mod:`floating_spec` states the same in float64.
"""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, Longs, Mask, Singles, as_blocks
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.base.simd import FLOAT_LANES, aligned_zeros
from goldcell.refmodel.fec.ldpc import floating_kernel as kernel
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.standards.fec_codes import FecCode

_ITERATIONS = integer(0, 1_000_000)


class Decoded(NamedTuple):
    bits: Bits
    """``[frame, n]``"""
    iterations: Longs
    converged: Mask


@lru_cache(maxsize=256)
def _layers_of(code: LdpcCode, frames: int) -> kernel.Layers:
    """Frames whose lanes alternate are one frame of a code with that many times the lifting."""
    layers = [code.layers[index] for index in code.layer_order]
    columns, shifts = np.array([x for layer in layers for x in layer], np.int64).T.copy()
    return kernel.Layers(
        np.cumsum([0, *map(len, layers)], dtype=np.int64),
        columns,
        shifts % code.lifting * frames,
        code.lifting * frames,
        code.layer_order.index(0) if code.has_gap else -1,
    )


class _Memory:
    def __init__(self, code: LdpcCode, frames: int) -> None:
        self.layers = _layers_of(code, frames)
        degree, lanes = max(map(len, code.layers)), self.layers.lanes
        lanes += -lanes % FLOAT_LANES
        self.posteriors = aligned_zeros(code.columns, lanes + FLOAT_LANES)
        self.messages = aligned_zeros(len(self.layers.columns), lanes)
        self.changes = aligned_zeros(degree, lanes + FLOAT_LANES)
        self._scratch = aligned_zeros(degree, kernel.SCRATCH_LANES)

    def iterate(self, floods: bool) -> None:
        seen = self.posteriors.copy() if floods else self.posteriors
        kernel.run_iteration(
            self.layers, seen, self.posteriors, self.messages, self.changes, self._scratch
        )

    def add_messages(self, sums: Singles) -> None:
        kernel.add_messages(self.layers, sums, self.messages, self.changes)


class SumProductDecoder:
    """Make one, and :meth:`start` it again for each frame, or give it many in :meth:`decode_rows`.

    LLRs are natural logarithms in codeword order, and a positive one means 0. A frame has one for
    each of the code's n bits, or only for those that are sent.
    """

    floods = False
    """Every check reads the posteriors from before the iteration, as in some papers."""

    def __init__(self, code: LdpcCode | FecCode) -> None:
        self.code = as_ldpc_code(code)
        self._places = np.ascontiguousarray(self.code.to_columns(np.arange(self.code.n)))
        self._started = False

    @cached_property
    def _memory(self) -> _Memory:
        return _Memory(self.code, 1)

    def start(self, llrs: ArrayLike) -> None:
        """Begin a frame from its channel LLRs. 0 and infinities are allowed."""
        kernel.load_channel(self._checked(llrs), self._places, self._memory.posteriors)
        self._memory.messages.fill(0)
        self._started = True

    def replace_channel(self, llrs: ArrayLike) -> None:
        """Take new channel LLRs for the same frame, and keep the check messages."""
        self._require_frame()
        kernel.load_channel(self._checked(llrs), self._places, self._memory.posteriors)
        self._memory.add_messages(self._memory.posteriors)

    def iterate(self, max_iterations: int, early_stop: bool = True) -> tuple[int, bool]:
        """Go on decoding. Gives the iterations run, and whether the hard bits are a codeword.

        With ``early_stop``, hard bits that are a codeword already take 0 iterations.
        """
        self._require_frame()
        max_iterations = parse_value("iterations", _ITERATIONS, max_iterations)
        memory = self._memory
        for done in range(max_iterations):
            if early_stop and kernel.is_codeword(memory.layers, memory.posteriors):
                return done, True
            memory.iterate(self.floods)
        return max_iterations, kernel.is_codeword(memory.layers, memory.posteriors)

    def hard_bits(self) -> Bits:
        """All n decisions. A posterior of 0 gives bit 0."""
        self._require_frame()
        return self._codeword_order(self._memory.posteriors < 0).view(np.uint8)

    def extrinsic(self) -> Singles:
        """Each bit's posterior less its channel LLR, which is the sum of its check messages."""
        self._require_frame()
        sums = np.zeros_like(self._memory.posteriors)
        self._memory.add_messages(sums)
        return self._codeword_order(sums)

    def decode_rows(
        self, llrs: NDArray[Any], max_iterations: int, early_stop: bool = True
    ) -> Decoded:
        """What each row would give alone. Those of a small lifting size go side by side."""
        frames, abreast = len(llrs), min(FLOAT_LANES // self.code.lifting, len(llrs))
        found = Decoded(
            np.empty((frames, self.code.n), np.uint8),
            np.zeros(frames, np.int64),
            np.empty(frames, np.bool_),
        )
        if abreast > 1:
            self._side_by_side(llrs, abreast, max_iterations, early_stop, found)
            return found
        for frame, row in enumerate(llrs):
            self.start(row)
            found.iterations[frame], found.converged[frame] = self.iterate(
                max_iterations, early_stop
            )
            found.bits[frame] = self.hard_bits()
        return found

    def _side_by_side(
        self, llrs: NDArray[Any], abreast: int, most: int, early_stop: bool, found: Decoded
    ) -> None:
        """The next frame takes the lanes of one that has finished."""
        memory, marks = _Memory(self.code, abreast), aligned_zeros(1, FLOAT_LANES)
        frames, waiting = np.full(abreast, -1), iter(range(len(llrs)))
        free = np.arange(abreast)
        while True:
            for slot, frame in zip(free, waiting, strict=False):
                lanes = memory.posteriors[:, slot::abreast]
                kernel.load_channel(self._checked(llrs[frame]), self._places, lanes)
                memory.messages[:, slot::abreast], frames[slot] = 0, frame
            if not (busy := frames >= 0).any():
                return
            kernel.mark_odd_checks(memory.layers, memory.posteriors, marks)
            solved = ~np.signbit(marks[0, : memory.layers.lanes]).reshape(-1, abreast).any(axis=0)
            free = np.flatnonzero(busy & (solved & early_stop | (found.iterations[frames] >= most)))
            for slot in free:
                found.bits[frames[slot]] = self._codeword_order(
                    memory.posteriors[:, slot::abreast][:, : self.code.lifting] < 0
                )
                found.converged[frames[slot]], frames[slot] = solved[slot], -1
            if not len(free):
                memory.iterate(self.floods)
                found.iterations[frames[busy]] += 1

    def _require_frame(self) -> None:
        if not self._started:
            raise InputError("the decoder has no frame yet; call start(llrs) first")

    def _checked(self, llrs: ArrayLike) -> Singles:
        code, llrs = self.code, as_blocks("llrs", llrs)
        if llrs.shape[-1] != code.sent_bits:
            as_blocks("llrs", llrs, code.n)
        if llrs.ndim != 1 or llrs.dtype.kind not in "iuf":
            raise InputError(
                f"llrs must be one frame of real numbers, not {llrs.dtype} of shape {llrs.shape}"
            )
        if np.isnan(llrs).any():
            raise InputError("llrs must not hold NaN; an LLR of 0 says that a bit is unknown")
        with np.errstate(over="ignore", under="ignore"):
            return code.with_unsent(np.ascontiguousarray(llrs, np.float32), np.inf)

    def _codeword_order(self, rows: NDArray[Any]) -> NDArray[Any]:
        return self.code.from_columns(rows[:, : self.code.lifting])
