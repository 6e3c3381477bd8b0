"""The LDPC encoder: DVB's accumulator (EN 302 755, section 6.1.2), or else elimination."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits, as_bits, as_rows
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.elimination import Steps, solver_of
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode
from goldcell.runtime.jit import cached_njit

# A group rounded up to whole vector registers. What lands in the padding is never read.
_LANES = 384


def ldpc_encode(code: LdpcCode | FecCode, bits: ArrayLike) -> Bits:
    """All n bits in codeword order, sent or not, from the message ``bits[..., k]``."""
    code = as_ldpc_code(code)
    bits = as_bits("bits", bits, code.k)
    if code.places is None:
        return _solved(code, as_rows(bits)).reshape(*bits.shape[:-1], code.n)
    codewords = np.empty((*bits.shape[:-1], code.n), np.uint8)
    codewords[..., : code.k] = bits
    _fill_parity(as_rows(codewords), _circulants(code), len(code.layers))
    return codewords


def plain_ldpc_encode(code: FecCode, bits: ArrayLike) -> Bits:
    """:func:`ldpc_encode` as DVB words it."""
    bits = as_bits("bits", bits, code.k_ldpc)
    checks = code.n_ldpc - code.k_ldpc
    parity = np.zeros((*bits.shape[:-1], checks), np.uint8)
    m = np.arange(GROUP_BITS)
    for group, row in enumerate(code.ldpc_rows):
        for x in row:
            parity[..., (x + m * code.q) % checks] ^= bits[..., GROUP_BITS * group + m]
    return np.concatenate([bits, np.bitwise_xor.accumulate(parity, axis=-1)], axis=-1)


@cache
def _circulants(code: LdpcCode) -> NDArray[np.int64]:
    """(group, layer, shift) of each entry in the table of a code that is all one staircase."""
    return np.array(
        [
            (column, index, -shift % GROUP_BITS)
            for index, layer in enumerate(code.layers)
            for column, shift in layer[2:]
        ]
    )


@cached_njit(nogil=True)
def _fill_parity(codewords: Bits, circulants: NDArray[np.int64], q: int) -> None:
    """Work on the 360 lanes of a layer at once."""
    k = codewords.shape[1] - q * GROUP_BITS
    # Each group is stored twice over, so that a rotation is a slice.
    doubled = np.zeros((k // GROUP_BITS, GROUP_BITS + _LANES), np.uint8)
    layers = np.empty((q, _LANES), np.uint8)
    for codeword in codewords:
        for group in range(len(doubled)):
            source, twice = codeword[group * GROUP_BITS :], doubled[group]
            for lane in range(GROUP_BITS):
                twice[lane] = twice[lane + GROUP_BITS] = source[lane]
        layers[:] = 0
        for group, layer, shift in circulants:
            _xor_into(layers[layer], doubled[group, GROUP_BITS - shift :])
        # The running XOR goes down each lane, then carries from one lane's end to the next.
        for layer in range(1, q):
            _xor_into(layers[layer], layers[layer - 1])
        carry = np.uint8(0)
        for lane in range(GROUP_BITS):
            parity = codeword[k + lane * q :]
            for layer in range(q):
                parity[layer] = layers[layer, lane] ^ carry
            carry = parity[q - 1]


@cached_njit(nogil=True)
def _xor_into(target: Bits, source: Bits) -> None:
    for lane in range(_LANES):
        target[lane] ^= source[lane]


def _solved(code: LdpcCode, messages: Bits) -> Bits:
    solver = solver_of(code)
    assert solver.information[-1] == code.information[-1]
    rows = np.zeros((len(messages), code.n + solver.checks), np.uint8)
    rows[:, slice(code.k) if code.information[-1] < code.k else code.information] = messages
    _substitute(rows, solver.steps, code.lifting, solver.gap_step)
    if len(solver.pivots):
        sums = np.packbits(rows[:, code.n :], axis=1, bitorder="little")
        used = (solver.cancelling(int.from_bytes(row, "little")) for row in sums)
        packed = np.frombuffer(b"".join(x.to_bytes(sums.shape[1], "little") for x in used), "u1")
        rows[:, solver.pivots] = np.unpackbits(
            packed.reshape(sums.shape), 1, len(solver.pivots), "little"
        )
        _substitute(rows, solver.steps, code.lifting, solver.gap_step)
    return np.ascontiguousarray(rows[:, : code.n])


@cached_njit(nogil=True)
def _substitute(rows: Bits, steps: Steps, z: int, gap_step: int) -> None:
    targets, starts, columns, shifts = steps
    total = np.empty(z, np.uint8)
    for bits in rows:
        for step in range(len(targets)):
            total[:] = 0
            for edge in range(starts[step], starts[step + 1]):
                first, shift = columns[edge] * z, shifts[edge]
                _xor(total, 0, bits, first + shift, z - shift)
                _xor(total, z - shift, bits, first, shift)
                if step == gap_step and edge == starts[step]:
                    total[0] = 0
            target = np.uint64(targets[step] * z)
            for lane in range(np.uint64(z)):
                bits[target + lane] = total[lane]


@cached_njit(nogil=True, inline="always")
def _xor(target: Bits, to: int, source: Bits, start: int, count: int) -> None:
    for lane in range(np.uint64(count)):
        target[np.uint64(to) + lane] ^= source[np.uint64(start) + lane]
