"""Error rates from the textbook."""

import math

from scipy.stats import norm


def snr(cn_db):
    return 10 ** (cn_db / 10)


def gray_qam_ber(size, es_n0):
    """Cho and Yoon's exact sum."""
    side, total = math.isqrt(size), 0
    for k in range(1, side.bit_length()):
        for i in range(side - side // 2**k):
            turns = i * 2 ** (k - 1) / side
            weight = (-1) ** int(turns) * (2 ** (k - 1) - int(turns + 0.5))
            total += 2 * weight * norm.sf((2 * i + 1) * math.sqrt(3 * es_n0 / (size - 1))) / side
    return total / math.log2(side)
