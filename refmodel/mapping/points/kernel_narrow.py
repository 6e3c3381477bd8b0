"""The usual case of :mod:`kernel` in 16-bit lanes: the Euclidean metric, and no cell to shift.

Points with one level share its squared error, so a point costs one sum and two minima.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from goldcell.refmodel.base.simd import (
    INT_LANES,
    aligned_zeros,
    bits_and,
    bits_or,
    bits_xor,
    borrowed,
    clip,
    if_equal,
    lanewise,
    load,
    load_lanes,
    maximum,
    minimum,
    store,
    use_widest_vectors,
    with_sign,
)
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.points.plan import Group, PointPlan
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.kernel_steps import Rows, Setup
from goldcell.runtime.jit import cached_njit

TILE = 2 * INT_LANES  # cells at a time: the rows of 32 points fill half of a first-level cache
_LARGEST = (1 << 15) - 1
# Rows of the scratch array: the port's three, the point and its spans, and so on.
_PORT, _PARTS, _SPANS, _INVERTED, _NO_ERROR, _SATURATED, _FARTHEST, _FIRST_FREE = (
    0,
    3,
    5,
    7,
    8,
    9,
    10,
    11,
)


def _emit_times(builder: Any, x: Any, factor: Any, shift: Any, rounds: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), x.type.count)
    own, factor, shift, rounds = (builder.sext(v, wide) for v in (x, factor, shift, rounds))
    half = builder.lshr(builder.shl(rounds, shift), wide([1] * wide.count))
    return builder.trunc(builder.ashr(builder.add(builder.mul(own, factor), half), shift), x.type)


_times = lanewise(_emit_times)
"""``x * factor >> shift``, rounded half up if ``rounds`` is 1."""
_down = lanewise(lambda builder, x, shift: builder.ashr(x, shift))


class Program(NamedTuple):
    """Each step names the rows that it reads and writes."""

    products: Rows
    """A span, the size of a level, and their product."""
    squares: Rows
    """A part, a product, -1 to invert that or else 0, and the squared error."""
    pairs: Rows
    """The least key for some upper bits of a label. Then for each of two candidates with those
    bits: its two squared errors, and the least key for its lower bits."""
    winners: Rows
    """For each bit and value: the rows that compete, filled up with repeats."""
    nearest: Rows
    """For each inner group: rows that hold its least key, filled up likewise."""
    masks: Rows
    first_key: int
    rows: int
    level_bits: int


def _filled(lists: list[list[int]]) -> Rows:
    return np.array([np.resize(own, max(map(len, lists))) for own in lists], np.uint32)


def _program(points: PointPlan) -> Program:
    products: dict[tuple[int, int], int] = {}
    squares: dict[tuple[int, int, int], int] = {}

    def square(axis: int, level: int) -> int:
        span = _SPANS + axis * points.constellation.q_delay
        product = products.setdefault(
            (span, abs(level)), _FIRST_FREE + len(products) + len(squares)
        )
        own = _PARTS + axis, product, -(level > 0)
        return squares.setdefault(own, _FIRST_FREE + len(products) + len(squares))

    def tried(group: Group) -> list[tuple[int, ...]]:
        return [
            (x.label, *[_NO_ERROR, *map(square, group.axes, x.levels)][-2:])
            for x in group.candidates
            if x.regions
        ]

    all_tried = list(map(tried, points.groups))
    first_key = _FIRST_FREE + len(products) + len(squares)
    free, pairs, nearest = first_key + 1, [], []  # the first stays far
    winners = [[first_key] for _ in range(2 * points.constellation.bits)]
    for group, own in zip(points.groups, all_tried, strict=True):
        low_bits = len(group.bits) // 2
        upper, lower = free, free + (1 << len(group.bits) - low_bits)
        free = lower + (1 << low_bits)
        for top in range(lower - upper):
            alike = [(*x, lower + n % (1 << low_bits)) for n, *x in own if n >> low_bits == top]
            pairs += [
                (upper + top, *a, *b)
                for a, b in zip(alike[::2], alike[1::2] + alike[-1:], strict=False)
            ]
        nearest += [list(range(lower, free))] * group.inner
        last_first = group.bits[::-1]
        for first, bits in (lower, last_first[:low_bits]), (upper, last_first[low_bits:]):
            for place, bit in enumerate(bits):
                for label in range(1 << len(bits)):
                    winners[2 * bit + (label >> place & 1)].append(first + label)
    return Program(
        np.array([(*own, row) for own, row in products.items()], np.int32),
        np.array([(*own, row) for own, row in squares.items()], np.int32),
        np.array(pairs, np.uint32),
        _filled([own[1:] or own for own in winners]),
        _filled(nearest),
        np.array([-1 if mask is None else mask for mask in points.masks], np.int32),
        *(first_key, free, points.level_bits),
    )


@cached_njit(inline="always")
def _least(rows: Rows, table: Rows, index: int, at: int) -> Any:
    least = load(rows, table[index, 0], at)
    for n in range(1, table.shape[1]):
        least = minimum(least, load(rows, table[index, n], at))
    return least


@cached_njit(inline="always")
def _scale_and_mirror(s: Setup, p: Program, rows: Rows, factor: int, shift: int) -> None:
    for at in range(0, TILE, INT_LANES):
        inverted = load(rows, _NO_ERROR, at) * 0
        for axis in range(2):
            place = at + axis * s.q_delay
            part = _times(load(rows, _PORT + axis, place), factor, shift, 1)
            if p.masks[axis] >= 0:
                inverted = bits_xor(inverted, bits_and(_down(part, 15), p.masks[axis]))
                part = with_sign(part, part)
            store(rows, _PARTS + axis, at, part)
            if axis <= s.q_delay:
                gain = _times(load(rows, _PORT + 2, place), factor, shift, 1)
                store(rows, _SPANS + axis, at, _times(gain, s.cos_step, s.step_frac_bits, 1))
        store(rows, _INVERTED, at, inverted)


@cached_njit(inline="always")
def _search(s: Setup, p: Program, rows: Rows, far: int) -> None:
    odd, largest = s.ones_complement, (1 << s.distance_bits) - 1
    half = (1 - odd) << s.guard_bits - 1
    for n in range(len(p.products)):
        span, level, product = p.products[n, 0], p.products[n, 1], p.products[n, 2]
        for at in range(0, TILE, INT_LANES):
            store(rows, product, at, _times(load(rows, span, at), level, p.level_bits, 0))
    for n in range(len(p.squares)):
        part, product, inverts, square = (
            p.squares[n, 0],
            p.squares[n, 1],
            p.squares[n, 2],
            p.squares[n, 3],
        )
        for at in range(0, TILE, INT_LANES):
            error = load(rows, part, at) + bits_xor(load(rows, product, at), inverts)
            doubled = _down(bits_xor(error, _down(error, 15)) + half, s.guard_bits - 1)
            halves = minimum(bits_or(bits_and(doubled, -2), odd), 2 * largest + odd)
            store(rows, square, at, _down(halves * halves, s.square_drop))
    for row in range(p.first_key, p.rows):
        for at in range(0, TILE, INT_LANES):
            store(rows, row, at, load(rows, row, at) * 0 + far)
    for n in range(len(p.pairs)):
        upper, first, second, lower = p.pairs[n, 0], p.pairs[n, 1], p.pairs[n, 2], p.pairs[n, 3]
        third, fourth, next_lower = p.pairs[n, 4], p.pairs[n, 5], p.pairs[n, 6]
        for at in range(0, TILE, INT_LANES):
            key = load(rows, first, at) + load(rows, second, at)
            other = load(rows, third, at) + load(rows, fourth, at)
            store(rows, upper, at, minimum(load(rows, upper, at), minimum(key, other)))
            store(rows, lower, at, minimum(load(rows, lower, at), key))
            store(rows, next_lower, at, minimum(load(rows, next_lower, at), other))


@cached_njit(inline="always")
def _llrs(s: Setup, p: Program, rows: Rows, llrs: Rows) -> None:
    bits = len(llrs)
    for at in range(0, TILE, INT_LANES):
        inverted = load(rows, _INVERTED, at)
        saturated = farthest = inverted * 0
        for group in range(len(p.nearest)):
            farthest = maximum(farthest, _least(rows, p.nearest, group, at))
        for bit in range(bits):
            x = _least(rows, p.winners, 2 * bit + 1, at) - _least(rows, p.winners, 2 * bit, at)
            x = with_sign(x * s.llr_sign, inverted * (1 << 16 - bits + bit))
            added = bits_and(_down(x, 15), s.round_if_negative) + s.round_always
            x = _down(x + added + bits_and(_down(x, s.llr_shift), s.round_if_odd), s.llr_shift)
            kept = clip(x, s.llr_min, s.llr_max)
            saturated = if_equal(kept, x, saturated, saturated + 1)
            store(llrs, bit, at, kept)
        store(rows, _SATURATED, at, saturated)
        store(rows, _FARTHEST, at, farthest)


@cached_njit(inline="always")
def _interleave(llrs: Rows, n: int, words: Rows, flat: Rows, first: int) -> None:
    """Where it can, a cell's LLRs go out in one store of eight, which the next cell's overlaps."""
    bits, start = np.uint64(len(llrs)), np.uint64(first)
    if flat.itemsize > 1 or bits > 8 or first + n * len(llrs) + 8 > flat.size:
        for bit in range(bits):
            for k in range(np.uint64(n)):
                flat[0, start + bit + k * bits] = llrs[bit, k]
        return
    for k in range(TILE):
        words[0, k] = np.uint8(llrs[0, k])
    for bit in range(np.uint64(1), bits):
        for k in range(TILE):
            words[0, k] |= np.uint64(np.uint8(llrs[bit, k])) << np.uint64(8) * bit
    packed = words.view(flat.dtype)
    for k in range(np.uint64(n)):
        store(flat, 0, start + k * bits, load_lanes(packed, 0, np.uint64(8) * k, (0, 0, 0)))


@cached_njit(nogil=True)
def _demap_frames(
    s: Setup,
    p: Program,
    scratch: Rows,
    i: Ints,
    q: Ints,
    gain: Ints,
    factor: int,
    shift: int,
    out: Rows,
) -> int:
    """Counts the LLRs that saturate. Gives up with -1 at a cell that may need a shift."""
    use_widest_vectors()
    rows, llrs = borrowed(scratch)[: p.rows], borrowed(scratch)[p.rows :]
    odd, drop, (frames, length) = s.ones_complement, s.square_drop, i.shape
    far = 2 * (((2 << s.distance_bits) - 2 + odd) ** 2 >> drop)
    # Below this key, both of a point's errors are within half the range.
    fits = ((1 << s.distance_bits) + odd) ** 2 >> drop
    rows[_NO_ERROR] = odd >> drop
    flat, words, saturated = borrowed(out).reshape(1, -1), np.zeros((1, TILE), np.uint64), 0
    for frame in range(frames):
        for start in range(0, length, TILE):
            n, first = min(TILE, length - start), np.uint64(start)
            for row, port in enumerate((borrowed(i), borrowed(q), borrowed(gain))):
                for k in range(np.uint64(n)):
                    rows[_PORT + row, k] = port[frame, first + k]
                rows[_PORT + row, n] = port[frame, (start + n) % length]
            _scale_and_mirror(s, p, rows, factor, shift)
            _search(s, p, rows, far)
            _llrs(s, p, rows, llrs)
            count, farthest = np.int16(0), np.int16(0)
            for k in range(np.uint64(n)):
                count = np.int16(count + rows[_SATURATED, k])
                farthest = max(farthest, rows[_FARTHEST, k])
            if farthest >= fits:
                return -1
            saturated += int(count)
            _interleave(llrs, n, words, flat, (frame * length + start) * len(llrs))
    return saturated


class NarrowDemapper:
    def __init__(self, config: DemapperConfig, setup: Setup) -> None:
        plan, points = config.plan, config.plan.points
        assert points
        farthest = 2 * ((2 << config.distance_bits) - 1) ** 2
        rounded = (farthest >> plan.square_drop) + (1 << plan.llr_shift)
        suits = (
            config.metric == "euclidean"
            and len(points.subsets) == 1
            and any(group.inner for group in points.groups)
            and max(farthest, rounded, points.largest_level) <= _LARGEST
        )
        self._setup, self._program = setup, _program(points) if suits else None
        span = max(points.span * max(points.largest_level / 2**points.level_bits, 1), 1)
        self._largest_error = (1 + span) * -plan.cell_format.min_raw

    def demap(self, cells: list[Ints], factor: int, shift: int, out: Ints) -> int | None:
        """For frames with no excess. The saturated LLRs, or None if these need the other kernel."""
        program = self._program
        # The margin is for the rounding of the inputs, and for that of an error's size.
        if program is None or max(self._largest_error * factor / 2**shift + 256, factor) > _LARGEST:
            return None
        scratch = aligned_zeros(program.rows + out.shape[1], TILE + INT_LANES // 2, np.int16)
        saturated = _demap_frames(
            self._setup, program, scratch, *cells, factor, min(shift, 30), out
        )
        return saturated if saturated >= 0 else None
