"""The BCH decoder's one general multiplier, with its accumulator and register file."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.bch.fields import Fields
from goldcell.rtl.lib.galois import degree, product, reduced
from goldcell.rtl.lib.storage import register_behind, wire
from goldcell.rtl.verilog import NO_COLLISIONS

LATENCY = 3
"""Clocks from an operation until another may read its result, and until ``total`` shows it."""

OPERATION = data.StructLayout(
    {
        "x": 6,
        "y": 6,
        "multiply": 1,  # add file[x] * file[y] to the total
        "restart": 1,  # and drop the old total
        "constant": 2,  # also add this element
        "write": 1,  # store the new total in file[z]
        "z": 6,
        "emit": 1,  # raise `emitted` beside the new total
    }
)


class Arithmetic(wiring.Component):
    """One multiplier, with its accumulator and register file.

    It takes an operation in every clock, and one of all zeros changes nothing. "multiply" adds
    file[x] * file[y] to the total, "restart" drops the old total, and "write" stores it in file[z].
    """

    def __init__(self, fields: Fields, depth: int) -> None:
        self.fields, self.depth = fields, depth
        super().__init__(
            {
                "large_field": In(1),
                "operation": In(OPERATION),
                "total": Out(fields.width),
                "emitted": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self.fields.width
        m.submodules.file = file = Memory(
            shape=width, depth=self.depth, init=[], attrs={NO_COLLISIONS: 1}
        )
        x, y, z = file.read_port(), file.read_port(), file.write_port()
        m.d.comb += [x.addr.eq(self.operation.x), y.addr.eq(self.operation.y)]
        m.d.comb += [x.en.eq(self.operation.multiply), y.en.eq(self.operation.multiply)]

        multiplying = Signal(OPERATION, reset_less=True)
        adding = Signal(OPERATION, reset_less=True)
        term = Signal(2 * width - 1, reset_less=True)
        m.d.sync += [
            multiplying.eq(self.operation),
            adding.eq(multiplying),
            term.eq(Mux(multiplying.multiply, product(x.data, y.data), 0)),
        ]

        element = self.fields.choose(
            self.large_field,
            lambda factors: reduced(term[: 2 * degree(factors[0]) - 1], factors[0]),
        )
        total, emitted = register_behind(m, self.total), register_behind(m, self.emitted)
        following = wire(m, element ^ Mux(adding.restart, 0, total) ^ adding.constant, "following")
        m.d.sync += [total.eq(following), emitted.eq(adding.emit)]
        m.d.comb += [z.addr.eq(adding.z), z.data.eq(following), z.en.eq(adding.write)]
        return m
