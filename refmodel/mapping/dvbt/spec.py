"""The DVB-T demapper's arithmetic, written to be read. The fast kernel is held to it."""

from goldcell.refmodel.base.nodes import Watch, unwatched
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
    def __init__(
        self, config: TDemapperConfig, qam: TConstellation, step: float, see: Watch = unwatched
    ) -> None:
        self.see = see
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
        log_weight = total + (log_gain if config.csi else -log_gain)
        exponent, fraction = divmod(log_weight, 1 << bits)
        self.see(log_gain=log_gain, log_weight=log_weight, exponent=exponent)
        return self.mantissas[fraction], exponent

    def spacing(self, gain: int, mantissa: int) -> int:
        """Half that of the levels, weighted."""
        doubled = gain * scale_code(self.qam) >> (SCALE_BITS - SPACING_GUARD_BITS - 1)
        return ((doubled + 1) >> 1) * mantissa >> (self.config.log_bits - 1)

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
        spacing = self.spacing(gain, mantissa)
        between = range(qam.alpha + 1, max(qam.levels), 2)
        thresholds = [level * spacing >> SPACING_GUARD_BITS for level in between]
        sizes = [abs(x) * mantissa >> drop for x in (i, q)]
        distances = [size - limit for limit in thresholds for size in sizes]
        on_i = axis_metrics(qam, i < 0, sizes[0], distances[::2])
        on_q = axis_metrics(qam, q < 0, sizes[1], distances[1::2])
        bits = [bit for pair in zip(on_i, on_q, strict=True) for bit in pair]
        self.see(mantissa=mantissa, spacing=spacing, thresholds=thresholds, sizes=sizes)
        self.see(distances=distances, metrics=[metric for metric, _ in bits])
        inverted = self.config.llr_sign < 0
        return [self.llr(metric, exponent, negated != inverted) for metric, negated in bits]
