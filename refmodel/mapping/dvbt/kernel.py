"""The DVB-T demapper's fast kernel."""

from typing import Any

import numpy as np

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.dvbt.config import (
    SCALE_BITS,
    SPACING_GUARD_BITS,
    TDemapperConfig,
    scale_code,
)
from goldcell.refmodel.mapping.qam.kernel_steps import down
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.standards.dvbt_mode import TConstellation
from goldcell.runtime.jit import cached_njit

_RUN = 512  # cells that go through each loop together, within the first-level cache
_HEADROOM = 8  # a metric of 1 that is shifted up this far saturates the widest LLR
I32 = np.int32  # every value fits, as metrics stay below 2 ** 22; wider ones would not vectorise


@cached_njit(nogil=True)
def _metrics(x: Ints, mantissa: Ints, spacing: Ints, shape: Any, out: Ints) -> None:
    """Fills a row for each bit, then rows that are negative where bit 2 and bit 0 are negated."""
    use_widest_vectors()
    alpha, axis_bits, drop, guard_bits = I32(shape[0]), shape[1], I32(shape[2]), I32(shape[3])
    zero = I32(0)
    for k in range(len(x)):
        size = down(I32(abs(I32(x[k])) * mantissa[k]), drop)
        inner = I32(size - down(I32((alpha + 1) * spacing[k]), guard_bits))
        middle = I32(size - down(I32((alpha + 3) * spacing[k]), guard_bits))
        outer = I32(size - down(I32((alpha + 5) * spacing[k]), guard_bits))
        near = max(inner, zero) if axis_bits > 1 else zero
        far = I32(max(middle, zero) + max(outer, zero)) if axis_bits > 2 else zero
        out[k] = alpha * size + near + far
        out[_RUN + k] = (
            I32(middle + max(outer, zero) + min(inner, zero)) if axis_bits > 2 else inner
        )
        out[2 * _RUN + k] = inner if middle < 0 else outer
        out[3 * _RUN + k], out[4 * _RUN + k] = middle, x[k]


@cached_njit(nogil=True)
def _narrow(metric: Ints, shift: Ints, side: Ints, gain: Ints, rule: Any) -> int:
    """To LLRs, in place. Counts the saturated ones."""
    use_widest_vectors()
    limit, has_sides, flipped = I32(rule[0]), rule[1], rule[2]
    saturated = I32(0)
    for k in range(len(gain)):
        negated = (has_sides & (side[k] < 0)) != flipped
        rounded = I32(I32(down(I32(metric[k] << _HEADROOM), shift[k]) + 1) >> 1)
        soft = min(max(I32(-rounded) if negated else rounded, I32(-limit)), limit)
        hard = I32(-I32(metric[k] > 0 if negated else metric[k] < 0))
        metric[k] = I32(0) if gain[k] == 0 else soft if limit else hard
        saturated = I32(
            saturated + ((soft != (I32(-rounded) if negated else rounded)) & (gain[k] != 0))
        )
    return int(saturated) if limit else 0


@cached_njit(nogil=True)
def _interleave(lanes: Ints, out: Ints) -> None:
    use_widest_vectors()
    flat = out.reshape(-1)
    if out.shape[1] == 6:  # a constant stride lets LLVM shuffle whole vectors
        for k in range(len(out)):
            for lane in range(6):
                flat[np.uint64(6 * k + lane)] = lanes[np.uint64(lane * _RUN + k)]
    else:
        for lane in range(out.shape[1]):
            for k in range(len(out)):
                out[k, lane] = lanes[np.uint64(lane * _RUN + k)]


@cached_njit(nogil=True)
def _demap(cells: Ints, log_gains: Ints, mantissas: Ints, numbers: Any, llr: Ints) -> int:
    use_widest_vectors()
    offset, log_bits, scale, scale_bits, guard_bits, alpha, axis_bits, limit, sign = numbers
    weights = np.empty((3, _RUN), np.int32)
    mantissa, shift, spacing = weights[0], weights[1], weights[2]
    flat = np.empty(5 * _RUN, np.int32)  # with fixed offsets, LLVM sees that no rows overlap
    metrics = flat.reshape(5, _RUN)
    lanes, saturated = np.zeros((6, _RUN), np.int8), 0
    for start in range(0, len(llr), _RUN):
        gain, out = cells[2, start : start + _RUN], llr[start : start + _RUN]
        for k in range(len(gain)):
            shift[k] = log_weight = offset + log_gains[np.uint16(gain[k])]
            mantissa[k] = mantissas[np.uint16(log_weight & (len(mantissas) - 1))]
        for k in range(len(gain)):  # apart from the look-ups, so that it is vectorised
            shift[k] = min(max(I32(_HEADROOM - down(shift[k], log_bits)), I32(0)), I32(31))
            doubled = gain[k] * scale >> (scale_bits - guard_bits - 1)
            spacing[k] = ((doubled + 1) >> 1) * mantissa[k] >> (log_bits - 1)
        for axis in range(2):
            x = cells[axis, start : start + _RUN]
            _metrics(x, mantissa, spacing, (alpha, axis_bits, log_bits - 1, guard_bits), flat)
            for bit in range(axis_bits):
                lane, side = metrics[bit], metrics[3 if bit else 4]
                saturated += _narrow(lane, shift, side, gain, (limit, bit != 1, sign < 0))
                for k in range(len(x)):
                    lanes[2 * bit + axis, k] = lane[k]
        _interleave(lanes.ravel(), out)
    return saturated


class FastDemapper:
    """Demaps cells of one constellation, to LLRs of one step."""

    def __init__(self, config: TDemapperConfig, qam: TConstellation, step: float) -> None:
        bits = self._bits = config.log_bits
        gains = np.arange(config.gain_format.max_raw + 1).clip(1)
        octaves = np.frexp(gains)[1] - 1
        fractions = np.take(config.logarithms, (gains << bits >> octaves) - (1 << bits))
        self._log_gains = (((octaves << bits) + fractions) * (1 if config.csi else -1)).astype("i4")
        self._mantissas = np.array([1 << bits] if config.hard else config.mantissas, np.int32)
        self._offset = config.log_offset(qam, step)
        scale = scale_code(qam), SCALE_BITS, SPACING_GUARD_BITS
        output = config.llr_format.max_raw, config.llr_sign
        self._numbers = bits, *scale, qam.alpha, qam.axis_bits, *output

    def demap(self, cells: Ints, log2_snr: int, llr: Ints) -> int:
        """From ``int16`` rows of I, Q and gain into ``llr[cell, bit]``. Counts saturated LLRs."""
        offset = self._offset + (log2_snr << (self._bits - LOG2_SNR.frac_bits))
        return int(_demap(cells, self._log_gains, self._mantissas, (offset, *self._numbers), llr))
