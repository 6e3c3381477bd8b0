"""Division in GF(256), through its subfield."""

from itertools import combinations
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.lib.galois import power_of_x, sum_of_products, xor_tree
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import delayed, register_behind

DIVIDER_CLOCKS = 4
_SUBFIELD_ORDER = 15


class Divider(wiring.Component):
    """Divides in GF(256), in four clocks.

    Both sides are multiplied by the conjugate, divisor^16. That leaves the norm, divisor^17, which
    lies in GF(16). So its inverse is a table of 4 bits and not of 8.
    """

    def __init__(self, polynomial: int) -> None:
        self._polynomial = polynomial
        super().__init__({"dividend": In(8), "divisor": In(8), "quotient": Out(8)})

    def elaborate(self, platform: Any) -> Module:
        m, modulus = Module(), self._polynomial
        images = [power_of_x(16 * bit, modulus) for bit in range(8)]
        terms = [bit.replicate(8) & x for bit, x in zip(self.divisor, images, strict=True)]
        conjugate = delayed(m, xor_tree(terms), "conjugate")
        above, below = delayed(m, self.dividend, "above"), delayed(m, self.divisor, "below")
        norm = sum_of_products(m, "norm", modulus, (below, conjugate))
        places, inverses = self._subfield_inverses()
        index = delayed(m, Cat(norm[place] for place in places), "norm_bits")
        inverse = delayed(m, table_entry(index, [inverses.get(n, 0) for n in range(16)]), "inverse")
        above = delayed(m, sum_of_products(m, "widen", modulus, (above, conjugate)), "widened", 2)
        quotient = sum_of_products(m, "divide", modulus, (above, inverse))
        m.d.sync += register_behind(m, self.quotient).eq(quotient)
        return m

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
