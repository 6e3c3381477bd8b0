"""GF(256) as networks of gates."""

from collections.abc import Sequence
from itertools import combinations

from amaranth import Cat, Const, Module, Value

from goldcell.refmodel.fec.rs.config import ORDER
from goldcell.rtl.fec.bch.field import power_of_x, product, reduced, weight, xor_tree
from goldcell.rtl.lib.storage import delayed, wire

DIVIDER_CLOCKS = 4
_SUBFIELD_ORDER = 15


class ByteField:
    def __init__(self, m: Module, polynomial: int) -> None:
        self._m, self._polynomial = m, polynomial

    def scaled(self, value: Value, exponent: int) -> Value:
        """``value * a^exponent``"""
        return reduced(self._m, value, self._polynomial, exponent % ORDER)

    def cost(self, exponent: int) -> int:
        """XOR inputs of :meth:`scaled`."""
        return weight([(exponent + bit) % ORDER for bit in range(8)], self._polynomial)

    def sum_of_products(self, *pairs: Sequence[Value]) -> Value:
        return reduced(self._m, xor_tree([product(a, b) for a, b in pairs]), self._polynomial)

    def quotient(self, above: Value, below: Value) -> Value:
        """``above / below``, :data:`DIVIDER_CLOCKS` later.

        ``below^17`` lies in GF(16), so its inverse is a table of 4 bits and not of 8.
        """
        m = self._m
        images = [power_of_x(16 * bit, self._polynomial) for bit in range(8)]
        conjugate = xor_tree([below[bit].replicate(8) & image for bit, image in enumerate(images)])
        conjugate = delayed(m, conjugate, "conjugate")
        above, below = delayed(m, above, "above"), delayed(m, below, "below")
        norm = wire(m, self.sum_of_products((below, conjugate)), "norm")
        places, inverses = self._subfield_inverses()
        index = delayed(m, Cat(norm[place] for place in places), "norm_bits")
        columns = (sum((inverses[n] >> bit & 1) << n for n in inverses) for bit in range(8))
        inverse = delayed(m, Cat((Const(column, 16) >> index)[0] for column in columns), "inverse")
        above = delayed(m, self.sum_of_products((above, conjugate)), "widened", 2)
        return delayed(m, self.sum_of_products((above, inverse)), "quotient")

    def _subfield_inverses(self) -> tuple[tuple[int, ...], dict[int, int]]:
        """Four bits that tell the elements of GF(16) apart, and each one's inverse by them."""
        elements = [power_of_x(17 * n, self._polynomial) for n in range(_SUBFIELD_ORDER)]

        def table(places: tuple[int, ...]) -> dict[int, int]:
            return {
                sum((element >> place & 1) << i for i, place in enumerate(places)): elements[-n]
                for n, element in enumerate(elements)
            }

        places = next(p for p in combinations(range(8), 4) if len(table(p)) == _SUBFIELD_ORDER)
        return places, table(places)
