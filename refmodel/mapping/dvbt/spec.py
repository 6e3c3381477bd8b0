"""The DVB-T demapper's arithmetic, written to be read. The fast kernel is held to it."""

from goldcell.refmodel.mapping.dvbt.config import (
    SCALE_BITS,
    SPACING_GUARD_BITS,
    TDemapperConfig,
    scale_code,
)
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.standards.dvbt_mode import TConstellation


def axis_metrics(
    qam: TConstellation, negative: bool, size: int, beyond: list[int]
) -> list[tuple[int, bool]]:
    """Each bit's max-log LLR over ``4 * half spacing / noise_var``, and whether to negate it.

    ``beyond`` says how far ``size`` lies past each threshold between two levels, inner first.
    """
    sign = qam.alpha * size + sum(max(distance, 0) for distance in beyond), negative
    if qam.axis_bits < 3:
        return [sign, *((distance, False) for distance in beyond)]
    inner, middle, outer = beyond
    second = middle + max(outer, 0) + min(inner, 0)
    return [sign, (second, False), (inner, True) if middle < 0 else (outer, False)]


class PlainDemapper:
    def __init__(self, config: TDemapperConfig, qam: TConstellation, step: float) -> None:
        self.config, self.qam, self.offset = config, qam, config.log_offset(qam, step)
        self.logarithms, self.mantissas = config.logarithms, config.mantissas

    def weight(self, gain: int, log2_snr: int) -> tuple[int, int]:
        """As a mantissa and an exponent."""
        config, bits = self.config, self.config.log_bits
        if config.hard:
            return 1 << bits, 0
        octave = gain.bit_length() - 1
        log_gain = (octave << bits) + self.logarithms[(gain << bits >> octave) - (1 << bits)]
        total = self.offset + (log2_snr << (bits - LOG2_SNR.frac_bits))
        exponent, fraction = divmod(total + (log_gain if config.csi else -log_gain), 1 << bits)
        return self.mantissas[fraction], exponent

    def llr(self, metric: int, exponent: int, negated: bool) -> int:
        if self.config.hard:
            return -int((-metric if negated else metric) < 0)
        halves = metric << exponent if exponent > 0 else metric >> -exponent
        rounded, limit = (halves + 1) >> 1, self.config.llr_format.max_raw
        return min(max(-rounded if negated else rounded, -limit), limit)

    def demap(self, i: int, q: int, gain: int, log2_snr: int) -> list[int]:
        """One cell's LLRs, y0 first."""
        qam, drop = self.qam, self.config.log_bits - 1
        if gain == 0:
            return [0] * qam.bits
        mantissa, exponent = self.weight(gain, log2_snr)
        doubled = gain * scale_code(qam) >> (SCALE_BITS - SPACING_GUARD_BITS - 1)
        spacing = ((doubled + 1) >> 1) * mantissa >> drop
        between = range(qam.alpha + 1, max(qam.levels), 2)
        thresholds = [level * spacing >> SPACING_GUARD_BITS for level in between]
        llrs = [0] * qam.bits
        for axis, x in enumerate((i, q)):
            size = abs(x) * mantissa >> drop
            metrics = axis_metrics(qam, x < 0, size, [size - limit for limit in thresholds])
            for bit, (metric, negated) in enumerate(metrics):
                flipped = negated != (self.config.llr_sign < 0)
                llrs[2 * bit + axis] = self.llr(metric, exponent, flipped)
        return llrs
