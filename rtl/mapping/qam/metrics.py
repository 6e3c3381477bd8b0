"""The metrics in hardware.

``a`` and ``b`` count half distance steps, and ``drop`` is how many bits a square loses.
"""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Value

from goldcell.rtl.lib.operators import balanced
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX

SQUARE = 4  # delay


def square(x: Value) -> Value:
    """Each product of two bits once, at double weight: about two thirds of a multiplier."""
    rows = [
        (
            Cat(Const(1, 1), Const(0, 1), x[bit + 1 :]) & x[bit].replicate(len(x) - bit + 1)
        ).shift_left(2 * bit)
        for bit in range(len(x))
    ]
    return balanced(lambda p, q: p + q, rows)[: 2 * len(x)]


def euclidean(a: Value, b: Value, drop: int) -> Value:
    return square(a)[drop:] + square(b)[drop:]


def manhattan(a: Value, b: Value, drop: int) -> Value:
    return (a + b)[1:]


def two_branch(a: Value, b: Value, drop: int) -> Value:
    larger, smaller = Mux(a > b, a, b), Mux(a > b, b, a)
    excess = smaller.shift_left(2) - larger + 4
    return (larger + Mux(excess < 0, 0, excess[3:-1]))[: len(a) + 1]


@dataclass(frozen=True)
class MetricCircuit:
    rank: Callable[[Value, Value, int], Value]
    delay: int
    recover_b: Callable[[Value, Value], Value] | None = None
    """``b`` from the rank and ``a``, where that is possible: then the search need not carry it."""


CIRCUITS = {
    "euclidean": MetricCircuit(euclidean, SQUARE + ADD),
    "manhattan": MetricCircuit(manhattan, ADD - GATE, lambda rank, a: rank.shift_left(1) - a),
    "two-branch": MetricCircuit(two_branch, 2 * ADD + MUX),
}
