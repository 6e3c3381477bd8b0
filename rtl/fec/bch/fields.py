"""The Galois fields of a BCH decoder's codes."""

from collections.abc import Callable

from amaranth import Mux, Value

from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.rtl.lib.galois import degree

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
