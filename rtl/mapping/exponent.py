"""Block floating point: a word is shifted down until it fits, and its LLRs back up.

An exponent is first a thermometer code, in which bit n says that a shift of n is too little. In
that code a maximum is an OR, and a minimum an AND.
"""

from collections.abc import Sequence
from operator import or_

from amaranth import Cat, Value

from goldcell.rtl.lib.operators import balanced
from goldcell.rtl.lib.pipeline import Pipeline, Timed


def too_far(pipe: Pipeline, sizes: Sequence[Value], bits: int, most: int, name: str) -> Value:
    """The code of the shift, up to ``most``, that fits all ``sizes`` in ``bits``."""
    over = pipe.wire(balanced(or_, sizes).shift_right(bits), f"{name}_overflow")
    return Cat(over[n:].any() if n < len(over) else 0 for n in range(most))


def exponent_of(pipe: Pipeline, code: Timed, cost: int) -> Timed:
    def counted(code: Value) -> Value:
        # Bit k of the count is the parity of every 2**k-th bit of the code.
        steps = (1 << k for k in range(len(code).bit_length()))
        return Cat(code[step - 1 :: step].xor() for step in steps)

    return pipe.apply(counted, code, cost=cost, name="exponent")
