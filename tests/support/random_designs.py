"""Random designs that use every operator and statement of Amaranth."""

import operator
import random

from amaranth import Array, Cat, Const, Module, Mux, Shape, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.verilog import section

BINARY = [
    "add",
    "sub",
    "mul",
    "and_",
    "or_",
    "xor",
    "eq",
    "ne",
    "lt",
    "le",
    "gt",
    "ge",
    "add",
    "sub",
    "floordiv",
    "mod",
]
UNARY = [
    "__neg__",
    "__invert__",
    "__abs__",
    "any",
    "all",
    "xor",
    "bool",
    "as_signed",
    "as_unsigned",
]
PAIR = data.StructLayout({"low": signed(3), "high": 2})


class Tangle(wiring.Component):
    def __init__(self, seed, outputs=25):
        self._random = random.Random(seed)
        ports = {f"x{n}": In(self._shape()) for n in range(6)}
        super().__init__(ports | {f"y{n}": Out(self._shape(12)) for n in range(outputs)})

    def _shape(self, most=6):
        return Shape(self._random.randint(1, most), self._random.random() < 0.5)

    def _small(self, depth, most):
        return self._value(depth)[: self._random.randint(1, most)]

    def _value(self, depth):
        pick, number = self._random.choice, self._random.randrange
        if depth <= 0:
            return pick(self._known) if number(5) else Const(number(-40, 40), self._shape())
        a, b = (self._value(depth - number(1, 3)) for _ in "ab")
        low = number(len(a))
        # Past a value's end, Amaranth's simulator selects whatever its last operator left there.
        clean = a | Const(0, a.shape())
        value = pick(
            [
                *[lambda: getattr(operator, pick(BINARY))(a, b)] * 7,
                *[lambda: getattr(a, pick(UNARY))()] * 2,
                *[lambda: a[low : number(low, len(a)) + 1]] * 2,
                lambda: Cat(a, b),
                lambda: a[-1].replicate(number(1, 4)),
                lambda: Mux(self._value(depth - 1), a, b),
                lambda: pick([operator.lshift, operator.rshift])(a, self._small(depth - 1, 2)),
                lambda: clean.bit_select(Cat(self._small(0, 3), self._index), number(1, 4)),
                lambda: clean.word_select(self._index, number(1, 4)),
                lambda: Const(number(1 << 24), 24).word_select(Cat(b[:1], self._index), 3),
                lambda: Array([a, b, 3, -2][number(3) :])[self._index].as_value(),
                lambda: self._index.matches("1-", 0),
            ]
        )()
        value = value if 0 < len(value) <= 12 else Cat(value, a)[:7]
        if not number(6):
            self._known.append(value)
        return value

    def _statements(self, m, domain, target, depth):
        kind = self._random.randrange(7) if depth else 0
        if kind < 3:
            m.d[domain] += target.eq(self._value(3))
        elif kind == 3:
            part = [
                target[1:],
                target.word_select(self._index, 2),
                Array([target[:1], target])[self._index[0]],
            ]
            m.d[domain] += self._random.choice(part).eq(self._value(2))
        elif kind == 4:
            with m.Switch(self._index):
                for patterns in self._random.choice([[(0,), (1, 3), (2,)], [("1-",), (3,), (1,)]]):
                    with m.Case(*patterns):
                        self._statements(m, domain, target, depth - 1)
        else:
            m.d[domain] += target.eq(self._value(1))
            with m.If(self._value(1)):
                if kind == 5:
                    self._statements(m, domain, target, depth - 1)
            with m.Elif(self._value(1)):
                self._statements(m, domain, target, depth - 1)
            with m.Else():
                self._statements(m, domain, target, depth - 1)

    def elaborate(self, platform):
        m, pick = Module(), self._random.choice
        ports = [getattr(self, name) for name in self.signature.members]
        self._known, self._index = ports[:6], Signal(2, name="index")
        m.d.sync += self._index.eq(Cat(ports[0][0], ports[1][0]))
        modules = [m, m, section(m, "left", "One."), inner := section(m, "right", "Two.")]
        modules.append(section(inner, "inner", "Three."))
        for output in ports[6:]:
            name = pick(["total", "total", "bit", "größe", "2nd"])
            between = Signal(self._shape(), name=name, init=0, reset_less=pick([False, True]))
            between = pick([between, between, Signal(PAIR, name=name, init={"low": -2}).as_value()])
            for target in between, output:
                unit, domain = pick(modules), pick(["comb", "comb", "sync"])
                if domain == "sync":
                    unit.d.sync += target.eq(self._value(1) ^ self._index.replicate(6))
                self._statements(unit, domain, target, 2)
                self._known.append(target)
        return m
