"""The exact LLRs of a linear code without a search of all its codewords.

With ``g`` the response of each real axis, the squared distance to the levels ``s`` is, but for a
constant, ``sum(gram[a, b] s[a] s[b]) - 2 sum(match[a] s[a])``, where ``gram[a, b] = Re <g[a],
g[b]>`` and ``match[a] = Re <g[a], y>``. Once the other axes are fixed, groups of axes with a
``gram`` of 0 between them are separate small problems. Nothing is inverted, so a singular channel
needs no special case.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit

from goldcell.refmodel.base.arrays import Complexes, Longs, Reals
from goldcell.refmodel.mapping.mimo.linear_code import Groups, LinearCode
from goldcell.runtime.jit import cached_njit

# Codewords that go through each step together, to fill the vector units.
_LANES = 64
# Above any cost, yet finite, so that no difference of costs is NaN.
_UNSEEN = 1e300
_kernel = cached_njit(nogil=True, error_model="numpy", fastmath={"nnan", "nsz", "contract"})


class _Search(NamedTuple):
    """Axes are in the order of the search: the enumerated ones, then group by group.

    A part is an enumerated axis or a group; its label is the bits of its axes, one after another.
    """

    weights: Complexes  # [hop, axis, use, tx]
    outer_levels: Reals  # [candidate, enumerated axis]
    outer_labels: Longs  # the same shape
    group_levels: Reals  # [label, axis of a group]
    part_bits: Longs  # [part]
    places: Longs  # of the parts' bits in the codeword


def separated_llrs(code: LinearCode, y: Complexes, h: Complexes, *, exact: bool) -> Reals:
    """``llr[n, bit]`` of ``y[codeword, use, rx]`` and ``h[codeword, use, rx, tx]``, at noise 1."""
    steady = code.uses == 1 or bool((h == h[:, :1]).all())
    search = _search(code, code.separable_if_steady if steady else code.separable)
    llrs = np.empty((len(y), code.bits))
    _detect(y, h, *search, exact, llrs)
    return llrs.reshape(-1, code.bpcu)


@cache
def _search(code: LinearCode, groups: Groups) -> _Search:
    inner = [axis for group in groups for axis in group]
    outer = [axis for axis in code.axes if axis not in inner]
    parts = [(axis,) for axis in outer] + list(groups)
    return _Search(
        np.ascontiguousarray(code.weights[:, outer + inner]),
        np.array(list(itertools.product(*map(code.levels, outer))), np.float64),
        np.array(list(np.ndindex(*(len(code.levels(axis)) for axis in outer))), np.int64),
        np.array(list(itertools.product(*map(code.levels, groups[0]))), np.float64),
        np.array([sum(len(code.bit_places(axis)) for axis in part) for part in parts], np.int64),
        np.array([place for axis in outer + inner for place in code.bit_places(axis)], np.int64),
    )


@_kernel
def _detect(
    y: Complexes,
    h: Complexes,
    weights: Complexes,
    outer_levels: Reals,
    outer_labels: Longs,
    group_levels: Reals,
    part_bits: Longs,
    places: Longs,
    exact: bool,
    llrs: Reals,
) -> None:
    axes, outer = weights.shape[1], outer_levels.shape[1]
    labels, width = group_levels.shape
    groups = (axes - outer) // width
    gram, match = np.zeros((axes, axes, _LANES)), np.zeros((axes, _LANES))
    response = np.zeros((axes, 2 * y.shape[1] * y.shape[2], _LANES))
    pull, total = np.zeros((axes, _LANES)), np.zeros(_LANES)
    own, cost = np.zeros((groups, labels, _LANES)), np.zeros((groups, labels, _LANES))
    least, sides = np.zeros((groups, _LANES)), np.zeros((2, _LANES))
    best = np.zeros((len(part_bits), 1 << part_bits.max(), _LANES))
    for start in range(0, len(y), _LANES):
        count = min(_LANES, len(y) - start)
        _correlate(y, h, weights, start, count, response, gram, match)
        _own_costs(gram, outer, group_levels, own)
        best[:] = _UNSEEN
        for candidate in range(len(outer_levels)):
            _fix_outer(gram, match, outer_levels, candidate, pull, total)
            _group_costs(own, pull, outer, group_levels, exact, cost, least, total)
            for axis in range(outer):
                label = outer_labels[candidate, axis]
                for n in range(_LANES):
                    best[axis, label, n] = _either(best[axis, label, n], total[n], exact)
            for group in range(groups):
                for label in range(labels):
                    for n in range(_LANES):
                        whole = total[n] - least[group, n] + cost[group, label, n]
                        best[outer + group, label, n] = _either(
                            best[outer + group, label, n], whole, exact
                        )
        _bit_llrs(best, part_bits, places, exact, sides, llrs[start : start + count])


@njit(inline="always")
def _either(a: float, b: float, exact: bool) -> float:
    """The cost of "a or b": the lower one, or that of their summed likelihoods."""
    if exact and abs(a - b) < 36:
        return min(a, b) - math.log1p(math.exp(-abs(a - b)))
    return min(a, b)


@_kernel
def _correlate(
    y: Complexes,
    h: Complexes,
    weights: Complexes,
    start: int,
    count: int,
    response: Reals,
    gram: Reals,
    match: Reals,
) -> None:
    """Fill ``match``, and ``gram[a, b]`` for b up to a."""
    _, uses, receivers, antennas = h.shape
    for n in range(count):
        word, hop = start + n, (start + n) % len(weights)
        for axis in range(len(match)):
            matched = 0.0
            for use in range(uses):
                for rx in range(receivers):
                    gain = 0j
                    for tx in range(antennas):
                        gain += h[word, use, rx, tx] * weights[hop, axis, use, tx]
                    row = 2 * (use * receivers + rx)
                    response[axis, row, n], response[axis, row + 1, n] = gain.real, gain.imag
                    matched += (gain.conjugate() * y[word, use, rx]).real
            match[axis, n] = matched
    gram[:] = 0.0
    for a in range(len(match)):
        for b in range(a + 1):
            for row in range(response.shape[1]):
                for n in range(_LANES):
                    gram[a, b, n] += response[a, row, n] * response[b, row, n]


@_kernel
def _own_costs(gram: Reals, outer: int, levels: Reals, own: Reals) -> None:
    """The part of each group's costs that the enumerated axes leave as it is."""
    own[:] = 0.0
    labels, width = levels.shape
    for group in range(len(own)):
        first = outer + group * width
        for label in range(labels):
            for a in range(width):
                for b in range(a + 1):
                    product = levels[label, a] * levels[label, b] * (1 if a == b else 2)
                    for n in range(_LANES):
                        own[group, label, n] += product * gram[first + a, first + b, n]


@_kernel
def _fix_outer(
    gram: Reals, match: Reals, levels: Reals, candidate: int, pull: Reals, total: Reals
) -> None:
    """Leave the enumerated axes' cost in ``total``, and in ``pull`` what is left of ``match``."""
    outer = levels.shape[1]
    for n in range(_LANES):
        total[n] = 0.0
    for a in range(len(match)):
        for n in range(_LANES):
            pull[a, n] = match[a, n]
        for b in range(min(a, outer)):
            level = levels[candidate, b]
            for n in range(_LANES):
                pull[a, n] -= level * gram[a, b, n]
        if a < outer:
            level = levels[candidate, a]
            for n in range(_LANES):
                total[n] += level * (level * gram[a, a, n] - 2 * pull[a, n])


@_kernel
def _group_costs(
    own: Reals,
    pull: Reals,
    outer: int,
    levels: Reals,
    exact: bool,
    cost: Reals,
    least: Reals,
    total: Reals,
) -> None:
    """Each label's cost in each group. The group's cost, ``least``, is added to ``total``."""
    labels, width = levels.shape
    for group in range(len(own)):
        # A group has one axis or two; a lone axis is counted twice, at half its weight.
        first = outer + group * width
        last = first + width - 1
        for n in range(_LANES):
            least[group, n] = _UNSEEN
        for label in range(labels):
            a, b = width * levels[label, 0], width * levels[label, width - 1]
            for n in range(_LANES):
                value = own[group, label, n] - a * pull[first, n] - b * pull[last, n]
                cost[group, label, n] = value
                least[group, n] = _either(least[group, n], value, exact)
        for n in range(_LANES):
            total[n] += least[group, n]


@_kernel
def _bit_llrs(
    best: Reals, part_bits: Longs, places: Longs, exact: bool, sides: Reals, llrs: Reals
) -> None:
    done = 0
    for part, bits in enumerate(part_bits):
        for shift in range(bits - 1, -1, -1):
            sides[:] = _UNSEEN
            for label in range(1 << bits):
                side = label >> shift & 1
                for n in range(_LANES):
                    sides[side, n] = _either(sides[side, n], best[part, label, n], exact)
            for n in range(len(llrs)):
                llrs[n, places[done]] = sides[1, n] - sides[0, n]
            done += 1
