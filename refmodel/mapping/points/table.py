"""The table search's contents: for each zone of the plane, its nearest point and each bit's rival.

Two points make a bit's LLR linear over a zone. The rival is the one that fits max-log best there.
"""

from functools import lru_cache

import numpy as np

from goldcell.refmodel.base.streams import Ints

_SHORTLIST = 6  # of the points with one value of a bit, nearest to a zone's centre
_SAMPLES = np.array([(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]) / 8  # of a zone
_DISTANCES_AT_ONCE = 1 << 20

Pairs = tuple[tuple[int, int], ...]


def _rows(levels: Ints, centres: Ints, widths: Ints, weight: float) -> Ints:
    """``widths`` are a zone's, and ``weight`` turns a squared distance into an LLR."""
    labels, bits = np.arange(len(levels)), len(levels).bit_length() - 1
    # In whole numbers, and with the label to settle ties, so that every machine agrees.
    order = ((centres[:, None] - levels) ** 2).sum(axis=2) * len(levels) + labels
    nearest, samples = order.argmin(axis=1), centres[:, None] + _SAMPLES * widths

    def distances(tried: Ints) -> Ints:
        """``[zone, sample, point]``."""
        return np.array(((samples[:, :, None] - levels[tried][:, None]) ** 2).sum(axis=3))

    columns, to_nearest = [nearest], distances(nearest[:, None])
    for shift in reversed(range(bits)):
        zero, one = (
            np.sort(order[:, labels >> shift & 1 == value])[:, :_SHORTLIST] % len(levels)
            for value in (0, 1)
        )
        own, rivals = np.where(nearest[:, None] >> shift & 1, [one, zero], [zero, one])
        to_rivals = distances(rivals)
        wanted = to_rivals.min(axis=2) - distances(own).min(axis=2)
        # An error counts by how far it moves the bit's probability.
        misses = (
            np.tanh(weight / 2 * (to_rivals - to_nearest)) - np.tanh(weight / 2 * wanted)[..., None]
        )
        best = np.round((misses**2).sum(axis=1), 9).argmin(axis=1)
        columns.append(rivals[np.arange(len(best)), best])
    return np.array(columns).T


@lru_cache(maxsize=32)
def zone_table(
    levels: Pairs, widths: tuple[int, int], mirrored: tuple[bool, bool], bits: int, weight: float
) -> tuple[tuple[int, ...], ...]:
    """For each zone: the label of its nearest point, then that of each bit's rival.

    ``levels`` and the zones' even ``widths`` have one unit. An axis has ``2**bits`` zones, and as
    many again below 0 unless it is ``mirrored``.
    """
    numbers = np.arange(1 << 2 * bits + mirrored.count(False))
    zones, place = np.array([numbers, numbers >> bits]).T % (1 << bits), 2 * bits
    centres = (2 * zones + 1) * widths // 2
    for axis in np.flatnonzero(np.logical_not(mirrored)):
        centres[:, axis] *= 1 - 2 * (numbers >> place & 1)
        place += 1
    parts = np.array_split(centres, len(centres) * len(levels) // _DISTANCES_AT_ONCE + 1)
    rows = (_rows(np.array(levels), part, np.array(widths), weight) for part in parts)
    return tuple(map(tuple, np.concatenate(list(rows)).tolist()))
