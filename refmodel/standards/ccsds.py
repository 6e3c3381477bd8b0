"""The field and the dual basis of CCSDS's Reed-Solomon codes (131.0-B)."""

import numpy as np

CCSDS_POLYNOMIAL = 0x187

TO_DUAL_COLUMNS = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)
"""The bytes that are sent for a^0 to a^7."""
TO_DUAL = np.bitwise_xor.reduce(
    (np.arange(256)[:, None] >> np.arange(8) & 1) * TO_DUAL_COLUMNS, axis=1
).astype(np.uint8)
FROM_DUAL = np.argsort(TO_DUAL).astype(np.uint8)
FROM_DUAL_COLUMNS = tuple(int(FROM_DUAL[1 << bit]) for bit in range(8))
