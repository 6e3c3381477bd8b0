"""The fields of DVB-T's transmission parameter signalling (EN 300 744, section 4.6)."""

import itertools

TPS_BITS = 67
SYNC, SYNC_BITS = 0b0011010111101110, 16
"""Of frames 0 and 2. The others have its inverse."""
BCH = 0b100001101110111
FIELDS = (
    *(("sync", SYNC_BITS), ("length", 6), ("frame", 2), ("modulation", 2), ("in_depth", 1)),
    *(("hierarchy", 2), ("rate", 3), ("lp_rate", 3), ("guard", 2), ("fft", 2)),
    *(("cell_id", 8), ("reserved", 6)),
)
PLACES = {
    name: range(TPS_BITS - end, TPS_BITS - end + width)
    for (name, width), end in zip(FIELDS, itertools.accumulate(w for _, w in FIELDS), strict=True)
}
"""Each field's bits in a word whose lowest bit was sent last."""
