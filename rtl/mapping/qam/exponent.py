"""Block floating point: a cell is shifted down until it fits, and its LLRs back up."""

from collections.abc import Sequence
from operator import and_, or_

from amaranth import Cat, Mux, Shape, Value

from goldcell.refmodel.mapping.qam.plan import Plan
from goldcell.rtl.lib.operators import balanced, control_bit, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed


class Exponents:
    """An exponent is first a thermometer code: bit n says that a shift of n is too little.

    In that code a maximum is an OR, and a minimum an AND.
    """

    def __init__(self, pipe: Pipeline, plan: Plan, dropped: int = 0) -> None:
        self._pipe, self._most, self._fit = pipe, plan.max_exponent, plan.fit_bits - dropped

    def to_fit(self, *magnitudes: Value) -> Value:
        upper = self._pipe.wire(balanced(or_, magnitudes).shift_right(self._fit), "upper")
        return Cat(upper[n:].any() if n < len(upper) else 0 for n in range(self._most))

    def least(self, codes: Sequence[Timed], counted: Sequence[list[bool]], phase: Timed) -> Timed:
        """Over the slots and the phases in which each counts, as a number."""
        pipe = self._pipe

        def all_of(phase: Value, *values: Value) -> Value:
            masked = [
                x | (~control_bit(pipe, phase, own)).replicate(len(x))
                for x, own in zip(values, counted, strict=True)
            ]
            return balanced(and_, masked)

        # A look-up table takes four inputs.
        cost = GATE + (len(codes).bit_length() + 1) // 2
        code = pipe.apply(all_of, phase, *codes, cost=cost, name="too_far")
        return self.number(pipe.accumulate(and_, code, GATE))

    def number(self, code: Timed) -> Timed:
        def counted(code: Value) -> Value:
            # Bit k of the count is the parity of every 2**k-th bit of the code.
            steps = (1 << k for k in range(self._most.bit_length()))
            return Cat(code[step - 1 :: step].xor() for step in steps)

        return self._pipe.apply(counted, code, cost=GATE, name="exponent")


def shifted_down(pipe: Pipeline, x: Timed, exponent: Timed, shape: Shape | None = None) -> Timed:
    shape = shape or x.value.shape()
    return pipe.apply(lambda x, n: x >> n, x, exponent, cost=MUX + GATE, name=x.name, shape=shape)


def past_last_level(pipe: Pipeline, position: Timed, last_level: Timed) -> Timed:
    """How far a position lies outside an axis's levels; 0 inside."""
    past = pipe.apply(lambda x, y: flip(x) - y, position, last_level, cost=GATE + ADD, name="past")
    return pipe.apply(lambda x: Mux(x[-1], 0, x[:-1]), past, cost=0, name="past")


def llr_gain(pipe: Pipeline, plan: Plan, exponent: Timed, excess: Timed) -> Timed:
    """The shift that gives the LLRs back what the frame's and the cell's distances lost."""
    # One less than the plan's saturates as surely, and may save a row of multiplexers.
    most = plan.max_llr_gain - 1

    def limited(exponent: Value, excess: Value) -> Value:
        total = pipe.wire(exponent.shift_left(1) + excess, "total")
        return Mux(total > most, most, total)[: most.bit_length()]

    return pipe.apply(limited, exponent, excess, cost=ADD, name="llr_gain")


def shifted_up(pipe: Pipeline, plan: Plan, x: Timed, gain: Timed) -> Timed:
    """``x << gain``, in which a value that saturates an LLR may stand for another that does."""
    bits = plan.max_llr_gain - 1

    def shifted(x: Value, gain: Value) -> Value:
        whole = pipe.wire(x, "whole", Shape(max(len(x), bits + 1), signed=True))
        lost = Cat(gain >= bits - place for place in range(bits))
        size = flip(whole)
        over = (size[:bits] & lost).any() | size[bits:].any()
        return Cat((whole[:bits] << gain)[:bits], whole[-1] ^ over, whole[-1]).as_signed()

    return pipe.apply(shifted, x, gain, cost=MUX + GATE, name=x.name)
