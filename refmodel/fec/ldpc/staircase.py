"""The codes of DVB and ATSC 3.0, whose parity is a staircase, as circulants.

Check j is lane ``j // q`` of layer ``j % q``, and parity bit j is lane ``j // q`` of column
``k / 360 + j % q``. ATSC's type A has a short staircase and then plain parity bits, each numbered
in that way, and sends its bits column by column.
"""

from functools import cache

import numpy as np

from goldcell.refmodel.fec.ldpc.code import Circulant, LdpcCode
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode


@cache
def ldpc_code_of(code: FecCode) -> LdpcCode:
    k, first = code.k_ldpc, code.k_ldpc // GROUP_BITS
    q, plain = code.staircase_groups, code.q - code.staircase_groups
    layers = [
        [Circulant(first + (i - 1) % q, 0 if i else GROUP_BITS - 1), Circulant(first + i, 0)]
        for i in range(q)
    ]
    layers += [[Circulant(first + q + i, 0)] for i in range(plain)]
    for column, row in enumerate(code.ldpc_rows):
        for x in row:
            start, count = (0, q) if x < q * GROUP_BITS else (q, plain)
            lane, layer = divmod(x - start * GROUP_BITS, count)
            layers[start + layer].append(Circulant(column, -lane % GROUP_BITS))
    parity = np.arange(k, code.n_ldpc).reshape(GROUP_BITS, code.q).T
    return LdpcCode(
        name=str(code),
        lifting=GROUP_BITS,
        columns=first + code.q,
        layers=tuple(map(tuple, layers)),
        information=np.arange(k),
        has_gap=True,
        places=None if plain else np.concatenate([np.arange(k), parity.ravel()]),
    )


def as_ldpc_code(code: LdpcCode | FecCode) -> LdpcCode:
    return ldpc_code_of(code) if isinstance(code, FecCode) else code
