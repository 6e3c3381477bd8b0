"""GF(2^m) as networks of XOR gates. Bit i of an element or polynomial is its coefficient of x^i."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.storage import wire


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def power_of_x(power: int, modulus: int) -> int:
    """``x^power mod modulus``; the power may be negative."""
    value = 1
    for _ in range(power):
        value = min(value << 1, value << 1 ^ modulus)
    for _ in range(-power):
        value = (value ^ modulus if value & 1 else value) >> 1
    return value


def weight(powers: Sequence[int], modulus: int) -> int:
    """XOR inputs that it takes to reduce these powers of x."""
    return sum(power_of_x(power, modulus).bit_count() for power in powers)


def linear_map(bits: Value, columns: Sequence[int], width: int) -> Value:
    """The sum of the columns whose bits are 1. Each output reads ``bits``, so name it first."""
    rows = [
        sum((column >> bit & 1) << i for i, column in enumerate(columns)) for bit in range(width)
    ]
    return Cat((bits & Const(row, len(bits))).xor() for row in rows)


def reduced(bits: Value, modulus: int, shift: int = 0) -> Value:
    """``bits * x^shift mod modulus``."""
    columns = [power_of_x(shift + i, modulus) for i in range(len(bits))]
    return linear_map(bits, columns, degree(modulus))


def xor_tree(terms: Sequence[Value]) -> Value:
    if len(terms) <= 2:
        return reduce(xor, terms)
    half = len(terms) // 2
    return xor_tree(terms[:half]) ^ xor_tree(terms[half:])


def product(a: Value, b: Value) -> Value:
    """The product of two polynomials, not reduced."""
    return xor_tree([(a & b[i].replicate(len(a))).shift_left(i) for i in range(len(b))])


class Multiplier(wiring.Component):
    """The sum of the products a * b in a Galois field. The sum is reduced once."""

    def __init__(self, modulus: int, terms: int) -> None:
        self._modulus, factors = modulus, data.ArrayLayout(degree(modulus), terms)
        super().__init__({"a": In(factors), "b": In(factors), "result": Out(degree(modulus))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unreduced = wire(m, xor_tree(list(map(product, self.a, self.b))), "unreduced")
        m.d.comb += self.result.eq(reduced(unreduced, self._modulus))
        return m


def sum_of_products(m: Module, name: str, modulus: int, *pairs: tuple[Value, Value]) -> Value:
    m.submodules[name] = unit = Multiplier(modulus, len(pairs))
    for n, (a, b) in enumerate(pairs):
        m.d.comb += [unit.a[n].eq(a), unit.b[n].eq(b)]
    return unit.result
