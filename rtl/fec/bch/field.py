"""GF(2^m) as networks of XOR gates. Bit i of an element or polynomial is its coefficient of x^i."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import xor

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.fec.bch.config import BchDecoderConfig

Factors = tuple[int, ...]


class Fields:
    """The one or two fields of a core's codes. Elements of the smaller have zeros on top."""

    def __init__(self, config: BchDecoderConfig) -> None:
        by_t = sorted(config.codes, key=lambda code: code.bch_t)
        longest = {code.bch_factors[0]: code.bch_factors for code in by_t}
        self.factors = sorted(longest.values())
        """Each field's minimal polynomials, the smaller field first. The first defines it."""
        self.width = degree(self.factors[-1][0])

    def choose(self, large: Value, build: Callable[[Factors], Value | int]) -> Value:
        """``build(factors)`` for the field in use."""
        options = [Value.cast(build(factors)) for factors in self.factors]
        return Mux(large, options[1], options[0]) if len(options) > 1 else options[0]


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def wire(m: Module, value: Value, name: str) -> Signal:
    """Amaranth builds an expression again for each use, unless it has a name."""
    signal = Signal(len(value), name=name)
    m.d.comb += signal.eq(value)
    return signal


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


def reduced(m: Module, polynomial: Value, modulus: int, shift: int = 0) -> Value:
    """``polynomial * x^shift mod modulus``"""
    bits = wire(m, polynomial, "unreduced")
    columns = [power_of_x(shift + i, modulus) for i in range(len(bits))]
    rows = [
        sum((column >> bit & 1) << i for i, column in enumerate(columns))
        for bit in range(degree(modulus))
    ]
    return Cat((bits & Const(row, len(bits))).xor() for row in rows)


def xor_tree(terms: Sequence[Value]) -> Value:
    if len(terms) <= 2:
        return reduce(xor, terms)
    half = len(terms) // 2
    return xor_tree(terms[:half]) ^ xor_tree(terms[half:])


def product(a: Value, b: Value) -> Value:
    """The product of two polynomials, not reduced."""
    return xor_tree([(a & b[i].replicate(len(a))).shift_left(i) for i in range(len(b))])
