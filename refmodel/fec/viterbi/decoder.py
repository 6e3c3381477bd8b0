"""The Viterbi decoder on one stream: bit-true, or unquantised and full-length."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.simd import aligned_zeros
from goldcell.refmodel.fec.viterbi import butterflies, kernel
from goldcell.refmodel.fec.viterbi.code import coded_bits
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.puncturing import Pattern

PIECE_LLRS = 1 << 17
"""The most that is worked on at once, so that the decisions stay in the cache."""


@cache
def _trellis(taps: tuple[int, ...], dtype: DTypeLike) -> kernel.Trellis:
    length = max(taps).bit_length()
    coded = aligned_zeros(len(taps), 1 << length, dtype)
    coded[:] = np.transpose([coded_bits(taps, branch) for branch in range(1 << length)])
    return kernel.Trellis(coded, (0,) * (length - 1), taps)


@cache
def _reading(
    pattern: Pattern, punctured: bool, signs: tuple[int, ...], hard: bool
) -> kernel.Reading:
    sent = pattern.mask
    present = sent if punctured else np.ones_like(sent)
    reading, weights = np.zeros(len(sent), kernel.PHASE), sent * np.array(signs)
    reading["offsets"][:, : len(signs)] = np.maximum(present.cumsum(axis=1) - 1, 0)
    reading["weights"][:, : len(signs)] = weights * (2 if hard else 1)
    reading["biases"][:, : len(signs)] = weights * hard
    reading["used"] = present.sum(axis=1)
    return reading


class ViterbiDecoder:
    """Takes raw LLRs that fit the port. After :meth:`flush` it begins a new frame."""

    def __init__(self, config: ViterbiConfig, rate: str, *, floating: bool = False) -> None:
        self._config, self._floating = config, floating
        self._reduced = config.is_reduced and not floating
        dtype = np.float32 if floating else np.float64 if self._reduced else np.int16
        self._trellis, self._metrics = (
            _trellis(config.taps, dtype),
            np.zeros((1, config.states), dtype),
        )
        is_usual = dtype == np.int16 and [taps & 0o101 for taps in config.taps] == [0o101] * 2
        self._is_usual = is_usual and config.states == 64
        hard = config.llr_bits == 1 and not floating
        punctured = config.input == "punctured"
        self._reading = _reading(config.patterns[rate], punctured, config.signs_at(rate), hard)
        self._decisions = np.empty((0, max(config.states // 64, 1)), np.uint64)
        self._origins = np.empty(0, np.uint8)
        self._begin()

    def _begin(self) -> None:
        self._spare: NDArray[Any] = np.empty(0, np.float32 if self._floating else np.int8)
        self._phase = self._held = 0
        self._unwanted = self._config.memory
        self._metrics[:] = 0
        if self._config.start == "zero":
            self._metrics[0, 1:] = kernel.DEAD if self._metrics.dtype.kind == "i" else np.inf

    def _forward(self, reading: kernel.Reading, values: NDArray[Any], steps: int) -> None:
        first, end = self._held, self._held + steps
        if end > len(self._decisions):
            held, origins = self._decisions[:first], self._origins[:first]
            self._decisions = np.empty((end + end // 2, held.shape[1]), np.uint64)
            self._origins = np.zeros(len(self._decisions), np.uint8)
            self._decisions[:first], self._origins[:first] = held, origins
        work = self._trellis, reading, values, self._phase, self._metrics
        if self._reduced:
            survivors, best = self._config.survivors, self._origins[first:end]
            kernel.forward_reduced(*work, self._decisions[first:end], survivors, best)
        elif self._is_usual:
            table = butterflies.cost_table(self._config.taps, reading.tobytes())
            butterflies.forward(table, *work[1:], self._decisions[first:end])
        else:
            kernel.forward(*work, self._decisions[first:end])
        self._held, self._phase = end, (self._phase + steps) % len(reading)

    def _take(self, llrs: NDArray[Any]) -> None:
        values = np.concatenate([self._spare, llrs], dtype=self._spare.dtype, casting="unsafe")
        used = self._reading["used"].tolist()
        periods, rest = divmod(len(values), sum(used))
        steps = periods * len(used)
        while (needed := used[(self._phase + steps) % len(used)]) <= rest:
            steps, rest = steps + 1, rest - needed
        self._forward(self._reading, values, steps)
        self._spare = values[len(values) - rest :]

    def _release(self, steps: int, block: int) -> Bits:
        bits, held = np.empty(steps, np.uint8), self._held
        if self._is_usual:
            butterflies.trace_back(self._decisions[:held].ravel(), block, bits)
        else:
            kernel.trace_back(self._trellis, self._decisions[:held], self._origins, block, bits)
        self._held -= steps
        for rows in (self._decisions, self._origins):
            rows[: self._held] = rows[steps:held]
        # The first steps drop the encoder's starting state, which was never sent.
        unwanted, self._unwanted = self._unwanted, max(self._unwanted - steps, 0)
        return bits[unwanted:]

    def _certain(self) -> Bits:
        # The last step is kept back, as the frame may yet end on it.
        block = self._config.traceback
        blocks = 0 if self._floating else max((self._held - 1) // block - 1, 0)
        return self._release(blocks * block, block) if blocks else np.empty(0, np.uint8)

    def feed(self, llrs: NDArray[Any]) -> Bits:
        bits = [np.empty(0, np.uint8)]
        for first in range(0, len(llrs), PIECE_LLRS):
            self._take(llrs[first : first + PIECE_LLRS])
            bits.append(self._certain())
        return np.concatenate(bits)

    def flush(self) -> Bits:
        config = self._config
        if not config.terminated:
            # After these steps on no information, state 0 holds the best path.
            silence = np.zeros_like(self._reading)
            self._forward(silence, np.zeros(1, self._spare.dtype), config.memory)
        elif self._held and np.isfinite(self._metrics[0, 0]):
            self._origins[self._held - 1] = 0
        bits = self._release(self._held, max(self._held, 1) if self._floating else config.traceback)
        self._begin()
        return bits

    def decode(self, llrs: NDArray[Any]) -> Bits:
        """A whole frame that is short enough to hold twice."""
        return np.concatenate([self.feed(llrs), self.flush()])
