"""The Chien search, a byte a clock from the end of the word, and the stack of what it finds."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import enum, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.bch.fields import Factors, Fields
from goldcell.rtl.lib.galois import degree, reduced, weight, xor_tree
from goldcell.rtl.lib.storage import delayed, register_behind, wire
from goldcell.rtl.verilog import NO_COLLISIONS

# A step tries the points on both sides of the registers' own, as near ones take fewer gates.
_OFFSETS = range(-4, 4)
# Clocks from the registers to a byte's roots: the values, their zeros, and the next step's half.
_FILL = 3


class _State(enum.Enum):
    idle, fill, scan, count = range(4)


class Search(wiring.Component):
    """The Chien search, a byte a clock from the end of the word, and a stack of what it finds.

    It finds the bits p at which the reversed locator has the root a^p. It stops at the first byte,
    or when it has as many roots as the locator's length. The stack then gives the wrong bytes
    in the order in which they are sent. A start abandons any search that a reset left running.
    """

    def __init__(self, fields: Fields, max_t: int, address_bits: int) -> None:
        self.fields, self.max_t = fields, max_t
        super().__init__(
            {
                "large_field": In(1),
                "coefficient": In(fields.width),
                "load": In(1),
                "length": In(range(2 * max_t)),
                "word_bytes": In(address_bits),
                "start": In(1),
                "done": Out(1),
                "complete": Out(1),  # with done: there are `length` roots
                "pending": Out(1),
                "address": Out(address_bits),
                "mask": Out(8),
                "sending": In(1),  # a failed frame leaves roots behind, which nobody reads
                "pop": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stepping = Signal()
        scanning = Signal(reset_less=True)
        roots = self._roots(m, self._terms(m, stepping))
        # Of the byte that `roots` describes.
        address = Signal.like(self.address, name="byte_address", reset_less=True)
        self._stack(m, scanning & roots.any(), Cat(roots, address))

        fresh = Signal(range(9), reset_less=True)
        found = Signal(range(self.max_t + 1), reset_less=True)
        complete, done = register_behind(m, self.complete), register_behind(m, self.done)
        m.d.sync += [
            fresh.eq(Mux(scanning, sum(roots[:4]) + sum(roots[4:]), 0)),
            found.eq(Mux(self.start, 0, found + fresh)),
            complete.eq(found == self.length),
            done.eq(0),
        ]

        clocks = Signal(range(_FILL), reset_less=True)
        m.d.sync += clocks.eq(clocks + 1)
        state = Signal(_State, reset_less=True)
        with m.Switch(state):
            with m.Case(_State.fill), m.If(clocks == _FILL - 1):
                m.d.sync += [scanning.eq(1), address.eq(address - 1), state.eq(_State.scan)]
            with m.Case(_State.scan):
                m.d.sync += [clocks.eq(0), address.eq(address - 1)]
                with m.If(complete | (address == 0)):
                    m.d.sync += [stepping.eq(0), scanning.eq(0), state.eq(_State.count)]
            with m.Case(_State.count), m.If(clocks == 1):
                m.d.sync += [done.eq(1), state.eq(_State.idle)]
        with m.If(self.start):
            m.d.sync += [clocks.eq(0), address.eq(self.word_bytes), state.eq(_State.fill)]
            m.d.sync += [stepping.eq(1), scanning.eq(0), done.eq(0)]
        return m

    def _terms(self, m: Module, stepping: Value) -> list[Signal]:
        """Term e is the coefficient of x^e times a^(8e) for each step, but for a common factor."""
        count = self.max_t + 1
        terms = [Signal(self.fields.width, name=f"term{e}", reset_less=True) for e in range(count)]

        def stepped(e: int) -> Value:
            def step(factors: Factors) -> Value:
                # The common factor moves no root, and holds the middle term still.
                shift = 8 * (e - self.max_t // 2)
                return reduced(terms[e][: degree(factors[0])], factors[0], shift)

            return self.fields.choose(self.large_field, step)

        following = [stepped(e) for e in range(count)]
        with m.If(self.load):
            m.d.sync += Cat(terms).eq(Cat(*terms[1:], self.coefficient))
        with m.Elif(stepping):
            m.d.sync += [term.eq(value) for term, value in zip(terms, following, strict=True)]
        return terms

    def _is_root(self, m: Module, terms: list[Signal], offset: int) -> Value:
        """Two clocks late. Both fields share the sum of shifted terms, and each reduces it once."""
        ordered = terms if offset >= 0 else terms[::-1]
        total = xor_tree([term.shift_left(e * abs(offset)) for e, term in enumerate(ordered)])
        spread = len(total) - self.fields.width

        def value_in(factors: Factors) -> Value:
            modulus = factors[0]
            span = spread + degree(modulus)
            # Any power of x times the value is as good for a test of zero: take the cheapest.
            shift = min(range(-spread, 1), key=lambda s: weight(range(s, s + span), modulus))
            return reduced(shared[:span], modulus, shift)

        point = f"point{_OFFSETS.index(offset)}"
        shared = wire(m, total, f"{point}_unreduced")
        value = delayed(m, self.fields.choose(self.large_field, value_in), f"{point}_locator")
        return delayed(m, value == 0, f"{point}_is_root")

    def _roots(self, m: Module, terms: list[Signal]) -> Signal:
        """A byte's low half comes from one step, and its high half from the next."""
        zeros = Cat(self._is_root(m, terms, offset) for offset in _OFFSETS)
        low = Signal(4, reset_less=True)
        roots = Signal(8)
        m.d.sync += low.eq(zeros[4:])
        m.d.comb += roots.eq(Cat(low, zeros[:4]))
        return roots

    def _stack(self, m: Module, push: Value, entry: Value) -> None:
        # The locator is never 0, so it has at most max_t roots. They go in words 1 and up.
        m.submodules.stack = stack = Memory(
            shape=len(entry), depth=self.max_t + 1, init=[], attrs={NO_COLLISIONS: 1}
        )
        write, top = stack.write_port(), stack.read_port()
        depth = Signal(range(self.max_t + 1), reset_less=True)
        m.d.comb += [
            write.addr.eq(depth + 1),
            write.data.eq(entry),
            write.en.eq(push),
            top.addr.eq(Mux(self.pop, depth - 1, depth)),
            top.en.eq(self.pending & self.sending),
            Cat(self.mask, self.address).eq(top.data),
            self.pending.eq(depth.any()),
        ]
        m.d.sync += depth.eq(Mux(self.start, 0, Mux(push, write.addr, top.addr)))
