"""An LDPC code's checks as layers of 360, for decoders that work on a layer at once.

Check j is lane ``j // q`` of layer ``j % q``. The bits form groups of 360 too: information bit i
is lane ``i % 360`` of group ``i // 360``, and parity bit j is lane ``j // q`` of group
``k / 360 + j % q``. Lane m of a circulant's layer checks lane ``(m - shift) % 360`` of its group.
"""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode


class Layers(NamedTuple):
    """Layer i has circulants ``starts[i]`` up to ``starts[i + 1]``; it may hold a group twice.

    Lane 0 of circulant 0 is no edge of the code: check 0 has no parity bit before it.
    """

    starts: NDArray[np.int64]
    groups: NDArray[np.int64]
    shifts: NDArray[np.int64]


@cache
def layers_of(code: FecCode) -> Layers:
    q, parity = code.q, code.k_ldpc // GROUP_BITS
    layers = [[(parity + (i - 1) % q, int(i == 0)), (parity + i, 0)] for i in range(q)]
    for group, row in enumerate(code.ldpc_rows):
        for x in row:
            layers[x % q].append((group, x // q))
    groups, shifts = np.concatenate(layers, dtype=np.int64).T.copy()
    return Layers(np.cumsum([0, *map(len, layers)], dtype=np.int64), groups, shifts)


def to_groups(code: FecCode, values: NDArray[Any]) -> NDArray[Any]:
    """``[group, lane]`` from codeword order."""
    parity = values[code.k_ldpc :].reshape(GROUP_BITS, code.q).T
    return np.concatenate([values[: code.k_ldpc].reshape(-1, GROUP_BITS), parity])


def from_groups(code: FecCode, groups: NDArray[Any]) -> NDArray[Any]:
    """Codeword order from ``[group, lane]``."""
    return np.concatenate([groups[: -code.q].ravel(), groups[-code.q :].T.ravel()])


def repeats_of(code: FecCode) -> NDArray[np.bool_]:
    """For each circulant, whether an earlier one of its layer has the same group."""
    starts, groups, _ = layers_of(code)
    return np.array(
        [
            groups[edge] in groups[first:edge]
            for first, end in pairwise(starts)
            for edge in range(first, end)
        ]
    )
