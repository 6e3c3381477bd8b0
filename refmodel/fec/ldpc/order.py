"""The order in which the bit-true decoder takes a code's layers and circulants.

A running box-plus depends on the order of its inputs, so the order is part of the arithmetic. It
puts last the columns that were updated last, which hardware may not have written back yet.
"""

from functools import lru_cache
from typing import NamedTuple

from goldcell.refmodel.fec.ldpc.code import Layer, LdpcCode


class Edge(NamedTuple):
    column: int
    shift: int
    is_gap: bool
    """Lane 0 is no edge of the code."""


Work = tuple[tuple[Edge, ...], ...]


def work_of(code: LdpcCode) -> Work:
    """An iteration's layers. Fewer of NR's layers give the start of the same list."""
    return _ordered(code.layers, code.layer_order, code.has_gap)


@lru_cache(maxsize=256)
def _ordered(layers: tuple[Layer, ...], order: range, has_gap: bool) -> Work:
    last_seen: dict[int, int] = {}
    work = []
    for turn, layer in enumerate(order):
        edges = [
            Edge(column, shift, has_gap and layer == place == 0)
            for place, (column, shift) in enumerate(layers[layer])
        ]
        work.append(tuple(sorted(edges, key=lambda edge: last_seen.get(edge.column, -1))))
        last_seen |= {edge.column: turn for edge in edges}
    return tuple(work)
