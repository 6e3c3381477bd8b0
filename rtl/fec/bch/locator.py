"""The BCH decoder's error locator."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.bch.arithmetic import LATENCY, OPERATION, Arithmetic
from goldcell.rtl.fec.bch.fields import Fields
from goldcell.rtl.lib.galois import degree
from goldcell.rtl.lib.storage import wire

# The register file: two banks of 16 words, for C and B, then syndrome j at 32 + j.
# Above the 13 coefficients, bank 0 has room for a^j and a. Word 15 is g beside C, and d beside B.
_POWER, _ALPHA, _SCALAR, _SYNDROMES = 13, 14, 15, 32


def _in_bank(bank: Value, word: Value | int) -> Value:
    return Cat((word | Const(0, 4))[:4], bank)


def _syndrome(j: Value) -> Value:
    return Cat((j | Const(0, 5))[:5], 1)


class Locator(wiring.Component):
    """From remainders to the error locator: a program for one multiplier.

    It is Berlekamp-Massey for binary codes, without division. With L = 0 and C = B = g = gap = 1,
    round r of t does

        d = sum of C[i] S[2r + 1 - i]
        C, old = g C + d x^gap B, C
        if d != 0 and L <= r:  B, g, L, gap = old, d, 2r + 1 - L, 0
        gap += 2

    Nothing is copied for that exchange. The new C is written over B, and the two banks swap names.
    Each round gives t + 1 coefficients, the highest first, and the last round's count. Higher ones
    are dropped. They exist only if L passes t, and it never falls again.
    """

    def __init__(self, fields: Fields, max_t: int) -> None:
        self.fields, self.max_t = fields, max_t
        self._operation = Signal(OPERATION, name="operation", reset_less=True)
        self._pause = Signal(range(LATENCY + 2), name="pause", reset_less=True)
        self._j = Signal(5, name="j", reset_less=True)
        self._power = Signal(range(fields.width), name="power_q", reset_less=True)
        self._length = Signal(range(2 * max_t), name="length_q", reset_less=True)
        super().__init__(
            {
                "large_field": In(1),
                "t": In(range(max_t + 1)),
                "start": In(1),
                "index": Out(range(max_t)),
                "power": Out(range(fields.width)),
                "remainder_bit": In(1),
                "coefficient": Out(fields.width),
                "valid": Out(1),
                "length": Out(range(2 * max_t)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = unit = Arithmetic(self.fields, _SYNDROMES + 2 * self.max_t)
        m.d.comb += [unit.large_field.eq(self.large_field), unit.operation.eq(self._operation)]
        m.d.comb += [self.coefficient.eq(unit.total), self.valid.eq(unit.emitted)]
        m.d.comb += [self.index.eq(self._j >> 1), self.power.eq(self._power)]
        m.d.comb += self.length.eq(self._length)

        m.d.sync += [self._operation.eq(0), self.done.eq(0)]
        idle = Signal()
        paused = wire(m, self._pause.any() & ~idle, "paused")
        with m.If(paused):
            m.d.sync += self._pause.eq(self._pause - 1)
        nonzero = Signal(reset_less=True)
        m.d.sync += nonzero.eq(unit.total.any())
        with m.If(~paused), m.FSM(name="state") as program:
            self._syndrome_states(m)
            self._round_states(m, nonzero)
        m.d.comb += idle.eq(program.ongoing("idle"))
        return m

    def _issue(self, m: Module, pause: Value | int = 0, **fields: Value | int) -> None:
        m.d.sync += [self._operation[name].eq(value) for name, value in fields.items()]
        m.d.sync += self._pause.eq(pause)

    def _syndrome_states(self, m: Module) -> None:
        """An odd syndrome is its remainder at a^j, by Horner's rule. An even one is a square."""
        j, power, first = self._j, self._power, Signal(name="first", reset_less=True)
        alone = {"pause": LATENCY - 1, "restart": 1, "write": 1}

        with m.State("idle"):
            m.d.sync += [j.eq(0), self._pause.eq(0)]
            with m.If(self.start):
                m.next = "preset"
        with m.State("preset"):
            one = j[:4].matches(0, _POWER, _SCALAR)
            self._issue(m, restart=1, constant=Cat(one, j[:4] == _ALPHA), write=1, z=j)
            m.d.sync += j.eq(j + 1)
            with m.If(j.all()):
                m.d.sync += j.eq(1)
                m.next = "power"
        with m.State("power"):
            self._issue(m, x=_POWER, y=_ALPHA, multiply=1, z=_POWER, **alone)
            top = self.fields.choose(self.large_field, lambda factors: degree(factors[0]) - 1)
            m.d.sync += [power.eq(top), first.eq(1)]
            with m.If(j[0]):
                m.next = "horner"
            with m.Else():
                m.next = "square"
        with m.State("horner"):
            here = _syndrome(j)
            self._issue(
                m, x=here, y=_POWER, multiply=~first, constant=self.remainder_bit, z=here, **alone
            )
            m.d.sync += [power.eq(power - 1), first.eq(0)]
            with m.If(power == 0):
                m.d.sync += j.eq(j + 1)
                m.next = "power"
                with m.If(j == 2 * self.max_t - 1):
                    m.next = "first_round"
        with m.State("square"):
            half = _syndrome(j >> 1)
            self._issue(m, x=half, y=half, multiply=1, z=_syndrome(j), **alone)
            m.d.sync += j.eq(j + 1)
            m.next = "power"

    def _round_states(self, m: Module, nonzero: Value) -> None:
        top, length = self.max_t, self._length
        r, i = (Signal(range(top + 1), name=name, reset_less=True) for name in "ri")
        gap = Signal(range(2 * top + 2), reset_less=True)
        bank = Signal(reset_less=True)
        swap = Signal(reset_less=True)
        newest = Cat(1, r)  # 2r + 1

        with m.State("first_round"):
            m.d.sync += [r.eq(0), i.eq(top), gap.eq(1), length.eq(0), bank.eq(0)]
            m.next = "discrepancy"
        with m.State("discrepancy"):
            self._issue(m, x=_in_bank(bank, i), y=_syndrome(newest - i), multiply=i < newest)
            self._issue(m, restart=i == top, write=i == 0, z=_in_bank(~bank, _SCALAR))
            m.d.sync += i.eq(i - 1)
            with m.If(i == 0):
                self._issue(m, pause=LATENCY + 1)
                m.next = "decide"
        with m.State("decide"):
            m.d.sync += [swap.eq(nonzero & (length <= r)), i.eq(top)]
            m.next = "scale"
        with m.State("scale"):
            self._issue(m, x=_in_bank(bank, i), y=_in_bank(bank, _SCALAR), multiply=1, restart=1)
            m.next = "add"
        with m.State("add"):
            # From the top down, so a word of B has been read before C replaces it.
            self._issue(m, x=_in_bank(~bank, i - gap), y=_in_bank(~bank, _SCALAR))
            self._issue(m, multiply=i >= gap, write=1, z=_in_bank(bank ^ swap, i), emit=1)
            m.d.sync += i.eq(i - 1)
            m.next = "scale"
            with m.If(i == 0):
                m.next = "advance"
        with m.State("advance"):
            m.d.sync += [r.eq(r + 1), i.eq(top), gap.eq(gap + 2)]
            with m.If(swap):
                m.d.sync += [bank.eq(~bank), length.eq(newest - length), gap.eq(2)]
            m.next = "again"
        with m.State("again"):
            m.next = "discrepancy"
            with m.If(r == self.t):
                m.next = "finish"
        with m.State("finish"):
            m.d.sync += self.done.eq(1)
            m.next = "idle"
