"""Floating-point layered sum-product LDPC decoding: the reference for every figure in dB.

An iteration takes the layers of :mod:`layers` from the last to the first. All 360 checks of a
layer read the posteriors from before it, and each then adds the change in its messages, so a bit
that a layer checks twice gets both. The check rule is exact to float32 precision at any size of
input. Channel LLRs are limited to 10,000 and check messages to 20,000.
:mod:`floating_spec` states the same in float64.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_blocks
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.base.simd import aligned_zeros
from goldcell.refmodel.fec.ldpc import floating_kernel as kernel
from goldcell.refmodel.fec.ldpc.layers import from_groups, layers_of
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode

_ITERATIONS = integer(0, 1_000_000)


class SumProductDecoder:
    """Decodes one frame at a time. Make one and :meth:`start` it again for each frame.

    LLRs are natural logarithms in codeword order, and a positive one means 0.
    """

    floods = False
    """Every check reads the posteriors from before the iteration, as in some papers."""

    def __init__(self, code: FecCode) -> None:
        self.code = code
        self._layers = layers_of(code)
        degree = int(np.diff(self._layers.starts).max())
        self._posteriors = aligned_zeros(code.n_ldpc // GROUP_BITS, kernel.BIT_LANES)
        self._messages = aligned_zeros(len(self._layers.groups), kernel.CHECK_LANES)
        self._changes = aligned_zeros(degree, kernel.BIT_LANES)
        self._scratch = aligned_zeros(degree, kernel.SCRATCH_LANES)
        self._started = False

    def start(self, llrs: ArrayLike) -> None:
        """Begin a frame from its ``n_ldpc`` channel LLRs. 0 and infinities are allowed."""
        kernel.load_channel(self._checked(llrs), self.code.q, self._posteriors)
        self._messages.fill(0)
        self._started = True

    def replace_channel(self, llrs: ArrayLike) -> None:
        """Take new channel LLRs for the same frame, and keep the check messages."""
        self._require_frame()
        kernel.load_channel(self._checked(llrs), self.code.q, self._posteriors)
        kernel.add_messages(self._layers, self._posteriors, self._messages, self._changes)

    def iterate(self, max_iterations: int, early_stop: bool = True) -> tuple[int, bool]:
        """Go on decoding. Gives the iterations run, and whether the hard bits are a codeword.

        With ``early_stop``, hard bits that are a codeword already take 0 iterations.
        """
        self._require_frame()
        max_iterations = parse_value("iterations", _ITERATIONS, max_iterations)
        layers, posteriors = self._layers, self._posteriors
        for done in range(max_iterations):
            if early_stop and kernel.is_codeword(layers, posteriors):
                return done, True
            seen = posteriors.copy() if self.floods else posteriors
            kernel.run_iteration(
                layers, seen, posteriors, self._messages, self._changes, self._scratch
            )
        return max_iterations, kernel.is_codeword(layers, posteriors)

    def hard_bits(self) -> NDArray[np.uint8]:
        """All ``n_ldpc`` decisions. A posterior of 0 gives bit 0."""
        self._require_frame()
        return self._codeword_order(self._posteriors < 0).view(np.uint8)

    def extrinsic(self) -> NDArray[np.float32]:
        """Each bit's posterior less its channel LLR, which is the sum of its check messages."""
        self._require_frame()
        sums = np.zeros_like(self._posteriors)
        kernel.add_messages(self._layers, sums, self._messages, self._changes)
        return self._codeword_order(sums)

    def _require_frame(self) -> None:
        if not self._started:
            raise InputError("the decoder has no frame yet; call start(llrs) first")

    def _checked(self, llrs: ArrayLike) -> NDArray[np.float32]:
        llrs = as_blocks("llrs", llrs, self.code.n_ldpc)
        if llrs.ndim != 1 or llrs.dtype.kind not in "iuf":
            raise InputError(
                f"llrs must be one frame of real numbers, not {llrs.dtype} of shape {llrs.shape}"
            )
        if np.isnan(llrs).any():
            raise InputError("llrs must not hold NaN; an LLR of 0 says that a bit is unknown")
        with np.errstate(over="ignore", under="ignore"):
            return np.ascontiguousarray(llrs, np.float32)

    def _codeword_order(self, rows: NDArray[Any]) -> NDArray[Any]:
        return from_groups(self.code, rows[:, :GROUP_BITS])
