"""One lane's checks, from their inputs to the two magnitudes that each sends."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import A_MIN, OFFSET, THREE_MIN
from goldcell.rtl.fec.ldpc.box_plus import BoxPlus
from goldcell.rtl.fec.ldpc.geometry import BOX_PLUS_CLOCKS, Geometry
from goldcell.rtl.fec.ldpc.lane import check_layout
from goldcell.rtl.fec.ldpc.slots import scaled
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire
from goldcell.rtl.verilog import noted

_LONGEST_REGISTER_RING = 8


def node_control(geometry: Geometry) -> data.StructLayout:
    """A slot's flags, at the time of what the bits sent. ``tick`` counts while ``decoding``."""
    flags = dict.fromkeys(("checks", "opens", "closes", "gently", "decoding"), 1)
    is_long = geometry.phases > _LONGEST_REGISTER_RING
    return data.StructLayout(flags | {"tick": range(geometry.phases if is_long else 1)})


class CheckNode(wiring.Component):
    """Takes the inputs of a layer's checks one by one, and keeps the least and a sum of the rest.

    The state goes round a ring with a place for each phase, so each phase meets its own check.
    Whatever is not the least joins the rest. The slot that closes a layer has nothing to add, so it
    adds the least as well, which gives the magnitude for all the other edges.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, self._bits = geometry, geometry.arithmetic.message_bits - 1
        sizes = check_layout(geometry)
        super().__init__(
            {
                "control": In(node_control(geometry)),
                "gap": In(1),
                "sent": In(geometry.arithmetic.posterior_bits + 1),
                "was_negative": In(1),
                "is_least": Out(1),
                "fails": Out(1),
                "parity": Out(1),
                "to_least": Out(sizes["to_least"].width),
                "to_rest": Out(sizes["to_rest"].width),
            }
        )
        noted(self.is_least, "so far; two clocks after the input")
        noted(self.fails, "the parity of the posteriors so far; two clocks after the input")
        noted(self.parity, "of the inputs; beside to_least")

    def _ring(self, m: Module, value: Value, name: str, clocks: int) -> Value:
        """``value`` for the next slot, if it took so many clocks to work out."""
        clocks, control = self._geometry.phases - clocks, self.control
        if not len(control.tick):
            return delayed(m, value, name, clocks)
        ram = Ram(m, f"{name}_ring", len(value), 1 << len(control.tick))
        ram.write(control.tick, value, control.decoding)
        behind = wire(m, control.tick - (clocks - 2), f"{name}_behind", len(control.tick))
        return delayed(m, ram.read(behind, control.decoding), name)

    def _flag(self, m: Module, name: str, clocks: int) -> Value:
        return delayed(m, self.control[name], name, clocks)

    def _input(self, m: Module) -> tuple[Value, Value]:
        """The magnitude and both signs. What does not count is positive and at full scale."""
        x, sign, bits = self.sent, self.sent[-1], self._bits
        counts = wire(m, self.control.checks & ~self.gap, "counts")
        # The most negative value of a message's width is too large as well.
        is_large = (x[bits:-1] != sign.replicate(len(x) - 1 - bits)) | (sign & (x[:bits] == 0))
        size = Cat(x[bit] ^ (sign & x[:bit].any()) for bit in range(bits))
        return (
            delayed(m, Mux(is_large | ~counts, (1 << bits) - 1, size), "size"),
            delayed(m, Mux(counts, Cat(sign, self.was_negative), 0), "signs"),
        )

    def _rank(self, m: Module, size: Value, signs: Value) -> tuple[Value, Value, Value]:
        """The least so far, the magnitude that is not the least, and the parity of the inputs."""
        least = Signal(self._bits, reset_less=True)
        parities = Signal(2, reset_less=True)
        before = self._ring(m, Cat(least, parities), "ranks", 1)
        opens, earlier = self._flag(m, "opens", 1), before[:-2]
        is_below = wire(m, opens | (size < earlier), "is_below")
        m.d.sync += [
            least.eq(Mux(is_below, size, earlier)),
            parities.eq(Mux(opens, 0, before[-2:]) ^ signs),
            register_behind(m, self.is_least).eq(is_below & self._flag(m, "checks", 1)),
        ]
        m.d.comb += self.fails.eq(parities[1])
        other = wire(m, Mux(is_below, earlier, size), "greater")
        if self._geometry.arithmetic.rule != THREE_MIN:
            other = self._limited(m, other, earlier, self._flag(m, "closes", 1))
        return least, delayed(m, other, "other"), parities[0]

    def _limited(self, m: Module, value: Value, least: Value, applies: Value) -> Value:
        """What the least adds to the magnitude for the other edges is limited further."""
        bits = len(self.to_rest)
        is_over = wire(m, applies & least[bits:].any(), "is_over")
        return Mux(is_over, (1 << bits) - 1, value)

    def _returning(self, m: Module, rest: Value, name: str, clocks: int) -> Value:
        """A slot that opens the checks leaves the rest empty, which is full scale."""
        opened = self._flag(m, "opens", 2 + clocks)
        return self._ring(m, Mux(opened, (1 << len(rest)) - 1, rest), name, clocks)

    def _box_plus(self, m: Module, name: str, clocks: int, **ports: Value) -> Value:
        geometry = self._geometry
        may_be_gentle = geometry.has_sparse_layers and "gently" in ports
        box = BoxPlus(self._bits + 1, geometry.arithmetic.strength, clocks, may_be_gentle)
        m.submodules[name] = box
        ports = {"corrects": Const(1), "gently": Const(0)} | ports
        m.d.comb += [getattr(box, port).eq(value) for port, value in ports.items()]
        return box.result

    def _a_min(self, m: Module, other: Value) -> tuple[Value, Value]:
        clocks, rest = min(self._geometry.phases, BOX_PLUS_CLOCKS), Signal(self._bits + 1)
        corrects = delayed(m, self.control.checks | self.control.closes, "corrects", 2)
        ports = {"corrects": corrects, "gently": self._flag(m, "gently", 2)}
        result = self._box_plus(m, "box_plus", clocks, a=rest, b=Cat(1, other), **ports)
        m.d.comb += rest.eq(self._returning(m, result, "rest", clocks))
        return result[1:], result[1:]

    def _three_min(self, m: Module, least: Value, other: Value) -> tuple[Value, Value]:
        second = Signal(self._bits, reset_less=True)
        third = Signal(self._bits, reset_less=True)
        before = self._returning(m, Cat(second, third), "rest", 1)
        was_second, was_third = before[: self._bits], before[self._bits :]
        with m.If(other < was_second):
            m.d.sync += [second.eq(other), third.eq(was_second)]
        with m.Else():
            m.d.sync += [second.eq(was_second), third.eq(Mux(other < was_third, other, was_third))]
        clocks = BOX_PLUS_CLOCKS
        rest = self._box_plus(m, "to_least", clocks, a=Cat(1, second), b=Cat(1, third))
        least, gently = delayed(m, least, "least", 1 + clocks), self._flag(m, "gently", 3 + clocks)
        least = self._limited(m, least, least, Const(1))
        whole = self._box_plus(m, "to_rest", clocks, a=rest, b=Cat(1, least), gently=gently)
        return rest[1:], whole[1:]

    def _min_sum(self, m: Module, other: Value) -> tuple[Value, Value]:
        arithmetic, rest = self._geometry.arithmetic, Signal(self._bits, reset_less=True)
        before, strength = self._returning(m, rest, "rest", 1), arithmetic.strength
        m.d.sync += rest.eq(Mux(other < before, other, before))
        if arithmetic.rule == OFFSET:
            corrected = Mux(rest < strength, 0, rest - strength)
        else:
            corrected = (scaled(rest, strength) + 8) >> 4
        corrected = delayed(m, corrected[: self._bits], "corrected")
        return corrected, corrected

    def elaborate(self, platform: Any) -> Module:
        m, rule, times = Module(), self._geometry.arithmetic.rule, self._geometry.times
        least, other, parity = self._rank(m, *self._input(m))
        if rule == THREE_MIN:
            to_least, to_rest = self._three_min(m, least, other)
        else:
            to_least, to_rest = (self._a_min if rule == A_MIN else self._min_sum)(m, other)
        m.d.comb += [
            self.parity.eq(delayed(m, parity, "parity", times.to_least - times.ranked)),
            self.to_least.eq(to_least),
            self.to_rest.eq(to_rest),
        ]
        return m
