"""Lengths and angles."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers import plan
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.lib.operators import invert_if, table_entry
from goldcell.rtl.lib.storage import delayed, register_behind

POLAR_CLOCKS = plan.CARRIER_STAGES + 2
SIZE_CLOCKS = 2


def plus_or_minus(x: Value, y: Value, subtracts: Value) -> Value:
    """In one adder, whose spare low bit is the carry in."""
    added = (x.shift_left(1) | 1) + invert_if(subtracts, y.shift_left(1))
    return added[1 : len(x) + 1].as_signed()


def size_of(m: Module, i: Value, q: Value, name: str) -> Value:
    """The larger part's size plus half the smaller one's, two clocks later."""
    a, b = delayed(m, abs(i), f"{name}_of_i"), delayed(m, abs(q), f"{name}_of_q")
    return delayed(m, Mux(a > b, a + (b >> 1), b + (a >> 1))[: len(a)], name)


class Cordic(wiring.Component):
    """Rotates a point onto the x axis and a follower along with it, in a clock for each stage and
    one more. Both grow by 1.647."""

    def __init__(self, width: int, stages: int, angle_bits: int) -> None:
        self._stages = stages
        inputs = dict.fromkeys(("point", "follower"), In(point_of(width)))
        outputs = {"length": Out(width + 1), "angle": Out(angle_bits)}
        super().__init__(inputs | outputs | {"followed": Out(point_of(width + 2))})

    def elaborate(self, platform: Any) -> Module:
        m, bits, is_left = Module(), len(self.angle), self.point.i[-1]
        parts = {}
        for name, point in (("lead", self.point), ("led", self.follower)):
            for part in "iq":
                held = Signal(signed(len(self.length) + 1), name=f"{name}_{part}", reset_less=True)
                m.d.sync += held.eq(invert_if(is_left, point[part]))
                parts[name, part] = held
        angle = delayed(m, is_left.shift_left(bits - 1), "half_turn")
        for shift, arctangent in enumerate(plan.arctangents(self._stages, bits)):
            is_below, before = parts["lead", "q"][-1], dict(parts)
            for name, part in before:
                other = before[name, "q" if part == "i" else "i"].shift_right(shift)
                value = plus_or_minus(
                    before[name, part], other, is_below if part == "i" else ~is_below
                )
                parts[name, part] = delayed(m, value, f"{name}_stage{shift}_{part}")
            angle = angle + Mux(is_below, Const(-arctangent, bits), Const(arctangent, bits))
            angle = delayed(m, angle[:bits], f"angle_stage{shift}")
        m.d.comb += [self.length.eq(parts["lead", "i"]), self.angle.eq(angle)]
        m.d.comb += [self.followed[part].eq(parts["led", part]) for part in "iq"]
        return m


class Polar(wiring.Component):
    """A carrier's level and angle, ten clocks later."""

    def __init__(self, format: Format) -> None:
        self._format = format
        outputs = {"level": Out(range(plan.MOST_LEVEL + 1)), "angle": Out(plan.DELAY_BITS)}
        super().__init__({"point": In(point_of(format.width))} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, guard_bits = Module(), plan.CARRIER_GUARD_BITS
        m.submodules.cordic = cordic = Cordic(
            self._format.width + guard_bits, plan.CARRIER_STAGES, plan.DELAY_BITS
        )
        m.d.comb += [
            cordic.point[part].eq(self.point[part].shift_left(guard_bits)) for part in "iq"
        ]
        level = cordic.length[self._format.frac_bits :]
        m.d.sync += [
            register_behind(m, self.level).eq(Mux(level > plan.MOST_LEVEL, plan.MOST_LEVEL, level)),
            register_behind(m, self.angle).eq(cordic.angle),
        ]
        return m


class Angle(wiring.Component):
    """The length and angle of a sum, by a CORDIC that takes two clocks for each stage."""

    def __init__(self) -> None:
        inputs = {"starts": In(1), "point": In(point_of(plan.SUM_BITS))}
        outputs = {"length": Out(plan.SUM_BITS + 1), "angle": Out(signed(plan.ANGLE_BITS))}
        super().__init__(inputs | outputs | {"done": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, is_left = Module(), self.point.i[-1]
        x = Signal(signed(plan.SUM_BITS + 2), reset_less=True)
        y = Signal(signed(plan.SUM_BITS + 2), reset_less=True)
        stage = Signal(range(plan.ANGLE_STAGES), reset_less=True)
        shifts = Signal()
        adds = delayed(m, shifts, "adds", reset=True)
        angle, at_end = register_behind(m, self.angle), stage == plan.ANGLE_STAGES - 1
        with m.If(shifts):
            x_shifted = delayed(m, x >> stage, "x_shifted")
            y_shifted = delayed(m, y >> stage, "y_shifted")
            table = plan.arctangents(plan.ANGLE_STAGES, plan.ANGLE_BITS)
            step = delayed(
                m, table_entry(stage, table) | Const(0, signed(len(angle))), "arctangent"
            )
        m.d.sync += [shifts.eq(self.starts | adds & ~at_end), self.done.eq(adds & at_end)]
        with m.If(self.starts):
            m.d.sync += [
                x.eq(invert_if(is_left, self.point.i)),
                y.eq(invert_if(is_left, self.point.q)),
            ]
            m.d.sync += [angle.eq(is_left.shift_left(len(angle) - 1)), stage.eq(0)]
        with m.Elif(adds):
            m.d.sync += x.eq(plus_or_minus(x, y_shifted, y[-1]))
            m.d.sync += y.eq(plus_or_minus(y, x_shifted, ~y[-1]))
            m.d.sync += [angle.eq(plus_or_minus(angle, step, y[-1])), stage.eq(stage + 1)]
        m.d.comb += self.length.eq(x)
        return m
