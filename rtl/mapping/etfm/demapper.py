"""The eTFM demapper: the rotated one, between a stage that makes points of pairs and its inverse.

A pair of cells gives two points, of its real and of its imaginary parts. They go through the search
on successive turns, so it takes one cell and gives one cell on each.
"""

from dataclasses import replace

from amaranth import Mux, Signal, Value

from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.qam.demapper import Demapper
from goldcell.rtl.mapping.qam.front import Component, Point, kept


def _pair_is_open(pipe: Pipeline, valid: Timed, last: Timed) -> Signal:
    """High from the first word of a pair until its second."""
    is_open = Signal(name="pair_open")
    with pipe.m.If(pipe.strobe(valid.time) & valid.value):
        pipe.m.d.sync += is_open.eq(~is_open & ~last.value)
    return is_open


def _either(pipe: Pipeline, condition: Value, x: Timed, otherwise: Timed) -> Timed:
    return pipe.apply(lambda p, q: Mux(condition, p, q), x, otherwise, cost=MUX, name=x.name)


def _signed(pipe: Pipeline, part: Component, sign: int) -> Component:
    if sign > 0:
        return part
    x = part.x
    return replace(
        part, x=pipe.apply(lambda v: -v, x, cost=ADD, name=x.name, shape=x.value.shape())
    )


class EtfmDemapper(Demapper):
    """Bit-true to ``refmodel/mapping/qam``. Takes one cell every ``cycles_per_cell`` clocks."""

    def points(
        self, pipe: Pipeline, cell: Point, valid: Timed, last: Timed
    ) -> tuple[Point, Timed, Timed]:
        """The real parts leave as a pair's second cell comes in, and the imaginary ones next.

        A frame's last cell that has no partner leaves in the place of the imaginary parts.
        """
        m, pairing = pipe.m, self.config.plan.pairing
        assert pairing is not None
        valid, last, mode, excess, i, q, cos, sin = pipe.align(
            [valid, last, cell.mode, cell.excess, cell.i.x, cell.q.x, cell.i.cos, cell.i.sin], MUX
        )
        moves, is_open = pipe.strobe(valid.time), _pair_is_open(pipe, valid, last)
        takes = pipe.wire(moves & valid.value, "takes_cell")
        takes_first = pipe.wire(takes & ~is_open, "takes_first")
        whole = Signal(name="point_waiting")
        with m.If(moves):
            m.d.sync += whole.eq(valid.value & (is_open | last.value))

        held_last, held_mode, *held = (kept(m, x, "held", takes) for x in (last, mode, q, cos, sin))
        next_x = replace(i, value=Mux(is_open, held[0].value, i.value))
        first_steps = (kept(m, x, "first", takes_first) for x in (cos, sin))
        parts = (
            Component(kept(m, next_x, "first", takes), *first_steps),
            Component(*(_either(pipe, whole, *xs) for xs in zip(held, (i, cos, sin), strict=True))),
        )
        point = Point(
            _signed(pipe, parts[pairing.i_cell], pairing.i_sign),
            _signed(pipe, parts[1 - pairing.i_cell], pairing.q_sign),
            held_mode,
            kept(m, excess, "held", takes),
        )
        leaves = pipe.wire(whole | (is_open & valid.value), "leaves")
        return point, replace(valid, value=leaves, hold=1, delay=GATE), held_last

    def cells(
        self, pipe: Pipeline, lanes: list[Timed], mode: Timed, valid: Timed, last: Timed
    ) -> tuple[list[Timed], Timed, Timed, Timed]:
        """Every point waits one turn, in which a pair's second point arrives."""
        m, pairing = pipe.m, self.config.plan.pairing
        assert pairing is not None
        valid, last, mode, *lanes = pipe.align([valid, last, mode, *lanes], MUX)
        moves, is_open = pipe.strobe(valid.time), _pair_is_open(pipe, valid, last)
        waiting = Signal(name="cell_waiting")
        with m.If(moves):
            m.d.sync += waiting.eq(valid.value)

        regrouped = []
        of_first, of_second = lanes[pairing.a_cell :: 2], lanes[1 - pairing.a_cell :: 2]
        for first, second in zip(of_first, of_second, strict=True):
            odd = kept(m, second, "held", moves)
            even = replace(first, value=Mux(is_open, odd.value, first.value))
            regrouped += [kept(m, even, "held", moves), _either(pipe, is_open, first, odd)]
        mode, last = (kept(m, x, "held", moves) for x in (mode, last))
        return regrouped, mode, replace(valid, value=waiting, hold=1, delay=0), last
