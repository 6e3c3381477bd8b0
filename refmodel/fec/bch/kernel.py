"""The outer BCH decoder: syndromes, Berlekamp-Massey and a Chien search.

A word within t bits of a codeword is corrected to it. Any other word is a failure.
:mod:`spec` reaches the same by another method.

A clean word needs only its remainder by the generator. One pass over the bits checks them, copies
the message and divides, 64 bits at a step. Words and registers here hold their highest power in bit
0, the order in which a vector compare packs them.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.base.streams import FAILED
from goldcell.refmodel.fec.galois import Elements, Field, divide, multiply
from goldcell.runtime.jit import cached_njit

Words = NDArray[np.uint64]

_STEP = 64
_REGISTER_WORDS = 3


@cache
def step_table(generator: int) -> Words:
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
def divide_words(words: Bits, table: Words, messages: Bits, k: int, remainders: Bits) -> bool:
    """Fills ``remainders``, and ``k`` bits of each message. False if a value is not a bit.

    For words that end after those bits, the remainders are their parity.
    """
    zero = np.uint64(0)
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
        for i in range(len(remainder)):
            remainder[i] = np.uint8(register[i // _STEP] >> np.uint64(i % _STEP)) & 1
        for i, bit in enumerate(word[k:]):
            stray |= np.uint64(bit >> 1)
            remainder[i] ^= bit
    return stray == zero


@cached_njit(nogil=True)
def correct(field: Field, t: int, messages: Bits, remainders: Bits) -> NDArray[np.int32]:
    k = messages.shape[1]
    n = k + remainders.shape[1]
    errors = np.zeros(len(messages), np.int32)
    for block in range(len(messages)):
        if not remainders[block].any():
            continue
        errors[block] = FAILED
        locator = _locator(field, _syndromes(field, t, remainders[block]))
        degree = len(locator) - 1
        if degree > t or not _has_all_roots(field, locator):
            continue
        powers = _chien_search(field, locator, n)
        # The code is shortened, so a root may point before the first bit.
        if len(powers) == degree:
            errors[block] = degree
            for power in powers:
                if n - 1 - power < k:
                    messages[block, n - 1 - power] ^= 1
    return errors


@cached_njit(nogil=True)
def _syndromes(field: Field, t: int, remainder: Bits) -> Elements:
    """The remainder's values at a^1 to a^(2t)."""
    syndromes = np.zeros(2 * t, np.int64)
    for power in np.flatnonzero(remainder[::-1]):
        for i in range(2 * t):
            syndromes[i] ^= field.powers[power * (i + 1)]
    return syndromes


@cached_njit(nogil=True)
def _locator(field: Field, syndromes: Elements) -> Elements:
    """Berlekamp-Massey: the shortest recurrence that gives the syndromes."""
    locator = np.zeros(len(syndromes) + 1, np.int64)
    locator[0] = 1
    previous, previous_discrepancy = locator.copy(), 1
    length, gap = 0, 1
    # In a binary code every second discrepancy is 0.
    for step in range(0, len(syndromes), 2):
        discrepancy = 0
        for i in range(length + 1):
            discrepancy ^= multiply(field, locator[i], syndromes[step - i])
        if discrepancy:
            before = locator.copy()
            scale = divide(field, discrepancy, previous_discrepancy)
            for i in range(gap, len(locator)):
                locator[i] ^= multiply(field, scale, previous[i - gap])
            if 2 * length <= step:
                previous, previous_discrepancy = before, discrepancy
                length, gap = step + 1 - length, 0
        gap += 2
    return locator[: length + 1]


@cached_njit(nogil=True)
def _has_all_roots(field: Field, locator: Elements) -> bool:
    """Whether the locator divides x^(2^m) - x, which spares a hopeless word the Chien search."""
    degree = len(locator) - 1
    if locator[degree] == 0 or degree == 1:
        return bool(locator[degree])
    residue = np.zeros(2 * degree, np.int64)
    residue[1] = exponent = 1
    while exponent <= field.order:
        for i in range(degree - 1, -1, -1):
            residue[2 * i], residue[2 * i + 1] = multiply(field, residue[i], residue[i]), 0
        for top in range(2 * degree - 2, degree - 1, -1):
            scale = divide(field, residue[top], locator[degree])
            for i in range(degree + 1):
                residue[top - degree + i] ^= multiply(field, scale, locator[i])
        exponent *= 2
    residue[1] ^= 1
    return not residue.any()


@cached_njit(nogil=True)
def _chien_search(field: Field, locator: Elements, n: int) -> NDArray[np.int64]:
    """The powers p below n at which the locator of a^-p is 0."""
    order, powers, logs = field
    values = np.zeros(n, np.uint16)
    for i in np.flatnonzero(locator):
        log = np.int64(logs[locator[i]])
        for p in range(n):
            values[p] ^= powers[np.uint64(log)]
            log -= i
            if log < 0:
                log += order
    return np.flatnonzero(values == 0)
