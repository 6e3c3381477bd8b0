"""DVB's codes, whose parity is a staircase, as circulants.

Check j is lane ``j // q`` of layer ``j % q``, and parity bit j is lane ``j // q`` of column
``k / 360 + j % q``.
"""

from functools import cache

import numpy as np

from goldcell.refmodel.fec.ldpc.code import Circulant, LdpcCode
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode


@cache
def ldpc_code_of(code: FecCode) -> LdpcCode:
    q, k, first = code.q, code.k_ldpc, code.k_ldpc // GROUP_BITS
    layers = [
        [Circulant(first + (i - 1) % q, 0 if i else GROUP_BITS - 1), Circulant(first + i, 0)]
        for i in range(q)
    ]
    for column, row in enumerate(code.ldpc_rows):
        for x in row:
            layers[x % q].append(Circulant(column, -(x // q) % GROUP_BITS))
    parity = np.arange(k, code.n_ldpc).reshape(GROUP_BITS, q).T
    return LdpcCode(
        name=str(code),
        lifting=GROUP_BITS,
        columns=first + q,
        layers=tuple(map(tuple, layers)),
        information=np.arange(k),
        has_gap=True,
        places=np.concatenate([np.arange(k), parity.ravel()]),
    )
