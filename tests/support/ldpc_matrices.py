"""Seeded matrices, and parity checks worked out with none of the encoder's code."""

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


def random_matrix_keys(seed):
    """``code``, ``lifting``, ``punctured`` and ``shortened`` of a small quasi-cyclic code.

    Its parity has no structure, and a block may be the sum of two circulants.
    """
    rng = np.random.default_rng([seed, 21])
    lifting = int(rng.choice([2, 3, 5, 7, 8, 9, 12, 13, 16, 21, 23, 24, 27, 31, 37]))
    rows = int(rng.integers(2, 7))
    columns = rows + int(rng.integers(3, 9))
    counts = np.zeros((rows, columns), int)
    for column in range(columns):
        counts[rng.choice(rows, min(rng.integers(2, 5), rows), replace=False), column] = 1
    for row in counts:
        row[rng.choice(columns, 4, replace=False)] = 1
    counts += counts * (rng.random(counts.shape) < 0.15 * (seed % 2))
    entries = [
        [f"{c}:{s}" for c, n in enumerate(row) for s in rng.choice(lifting, n, replace=False)]
        for row in counts
    ]
    unsent = rng.choice(columns, 2, replace=False)
    return {
        "code": {"columns": columns, "rows": [" ".join(row) for row in entries]},
        "lifting": lifting,
        "punctured": str(unsent[0]) if seed % 3 == 1 or seed % 6 == 0 else "none",
        "shortened": str(unsent[1]) if seed % 3 == 2 or seed % 6 == 0 else "none",
    }


def dense(code):
    """The whole parity-check matrix of a code with no gap."""
    z = code.lifting
    matrix, lanes = np.zeros((len(code.layers) * z, code.n), np.uint8), np.arange(z)
    for index, layer in enumerate(code.layers):
        for column, shift in layer:
            matrix[index * z + lanes, column * z + (lanes + shift) % z] ^= 1
    return matrix


def alist_text(matrix, padded=True):
    halves = [[np.flatnonzero(line) + 1 for line in lines] for lines in (matrix.T, matrix)]
    most = [max(map(len, half)) for half in halves]
    rows = [matrix.shape[::-1], most, *([len(ones) for ones in half] for half in halves)]
    for half, width in zip(halves, most, strict=True):
        rows += [[*ones, *[0] * (width - len(ones)) * padded] for ones in half]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)
