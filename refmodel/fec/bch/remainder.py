"""A received word's remainder by the BCH generator, which is all the work a clean frame needs.

One pass over the bits checks them, copies the message and divides, 64 bits at a step. Words and
registers here hold their highest power in bit 0, the order in which a vector compare packs them.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.blocks import as_bits, as_blocks, as_rows
from goldcell.refmodel.fec.bch.encoder import bch_generator
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.runtime.jit import cached_njit

Words = NDArray[np.uint64]

_STEP = 64
_REGISTER_WORDS = 3


def split_words(code: FecCode, bits: ArrayLike) -> tuple[Bits, Bits]:
    """From ``bits[..., k_ldpc]``, copies of the messages, and the remainders, top power first."""
    bits = as_blocks("bits", bits, code.k_ldpc)
    one_byte = bits.dtype.itemsize == 1
    words = as_rows(bits.view(np.uint8) if one_byte else as_bits("bits", bits))
    messages = np.empty((len(words), code.k_bch), np.uint8)
    remainders = np.empty((len(words), code.bch_parity_bits), np.uint8)
    if not _divide(words, _step_table(bch_generator(code)), messages, remainders):
        # This names the value that is not a bit. Only a bool array with stray bytes gets past it.
        return split_words(code, as_bits("bits", bits))
    blocks = bits.shape[:-1]
    return messages.reshape(*blocks, code.k_bch), remainders.reshape(*blocks, code.bch_parity_bits)


@cache
def _step_table(generator: int) -> Words:
    """Row ``256 b + v`` is what the value v in byte b of a step adds to the register."""
    feedback = int(f"{generator:b}"[:0:-1], 2)
    units = [feedback]
    while len(units) < _STEP:
        units.append(units[-1] >> 1 ^ (feedback if units[-1] & 1 else 0))
    rows = []
    for _ in range(_STEP // 8):
        sums = [0]
        for _ in range(8):
            unit = units.pop()
            sums += [value ^ unit for value in sums]
        rows += sums
    packed = b"".join(row.to_bytes(8 * _REGISTER_WORDS, "little") for row in rows)
    return np.frombuffer(packed, "<u8").reshape(-1, _REGISTER_WORDS).astype(np.uint64)


@intrinsic
def _copy_step(typing: Any, source: Any, target: Any, start: Any) -> Any:
    """Copy 64 bytes. Gives two masks of them: those that are not 0, and those above 1."""
    vector = ir.VectorType(ir.IntType(8), _STEP)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def pointer(n: int) -> Any:
            array = context.make_array(signature.args[n])(context, builder, values[n])
            first = cgutils.get_item_pointer(context, builder, signature.args[n], array, values[2:])
            return builder.bitcast(first, vector.as_pointer())

        loaded = builder.load(pointer(0), align=1, typ=vector)
        builder.store(loaded, pointer(1), align=1)
        above = [builder.icmp_unsigned(">", loaded, vector([top] * _STEP)) for top in (0, 1)]
        masks = [builder.bitcast(lanes, ir.IntType(_STEP)) for lanes in above]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.uint64, 2)(source, target, types.intp), emit


@njit(inline="always")
def _advance(table: Words, step: Any, high: Any, middle: Any, low: Any) -> tuple[Any, Any, Any]:
    step ^= high
    high, middle, low = middle, low, np.uint64(0)
    for byte in range(_STEP // 8):
        row = np.uint64(256 * byte) + (step >> np.uint64(8 * byte) & np.uint64(255))
        high, middle, low = high ^ table[row, 0], middle ^ table[row, 1], low ^ table[row, 2]
    return high, middle, low


@cached_njit(nogil=True)
def _divide(words: Bits, table: Words, messages: Bits, remainders: Bits) -> bool:
    """Fills ``messages`` and ``remainders``. False if a value is not a bit."""
    k, zero = messages.shape[1], np.uint64(0)
    head = k % _STEP
    stray = zero
    for block in range(len(words)):
        word, message, remainder = words[block], messages[block], remainders[block]
        # Zeros ahead of a message change nothing, so the odd bits end a first step of their own.
        step, wrong = _copy_step(word, message, 0)
        stray |= wrong
        step = step << np.uint64(_STEP - head) if head else zero
        high, middle, low = _advance(table, step, zero, zero, zero)
        for start in range(head, k, _STEP):
            step, wrong = _copy_step(word, message, start)
            stray |= wrong
            high, middle, low = _advance(table, step, high, middle, low)
        register = (high, middle, low)
        for i, bit in enumerate(word[k:]):
            stray |= np.uint64(bit >> 1)
            remainder[i] = bit ^ np.uint8(register[i // _STEP] >> np.uint64(i % _STEP)) & 1
    return stray == zero
