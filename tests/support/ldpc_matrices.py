"""Parity checks worked out from a code's circulants, with none of the encoder's code."""

import numpy as np


def syndrome(code, codeword):
    """``[layer, lane]`` of one codeword with all its n bits."""
    columns = code.to_columns(np.asarray(codeword))
    sums = np.array(
        [sum(np.roll(columns[c], -shift).astype(int) for c, shift in x) for x in code.layers]
    )
    if code.has_gap:
        column, shift = code.layers[0][0]
        sums[0, 0] -= columns[column, shift]
    return sums % 2
