"""The eTFM demapper: the rotated one, between making points of pairs and the inverse."""

from dataclasses import replace

from amaranth import Mux, Signal

from goldcell.refmodel.mapping.qam.plan import Pairing
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section
from goldcell.rtl.mapping.qam.demapper import Demapper
from goldcell.rtl.mapping.qam.front import Point, either, kept


def _pair_is_open(pipe: Pipeline, valid: Timed, last: Timed) -> Signal:
    """High from the first word of a pair until its second."""
    is_open = Signal(name="pair_open")
    with pipe.m.If(pipe.strobe(valid.time) & valid.value):
        pipe.m.d.sync += is_open.eq(~is_open & ~last.value)
    return is_open


def _signed(pipe: Pipeline, x: Timed, sign: int, name: str) -> Timed:
    if sign > 0:
        return x
    return pipe.apply(lambda v: -v, x, cost=ADD, name=name, shape=x.value.shape())


@section
def _pairing(
    pipe: Pipeline, pairing: Pairing, cell: Point, valid: Timed, last: Timed
) -> tuple[Point, Timed, Timed]:
    """Makes two points of each pair of cells: of their real parts, and of their imaginary parts.

    The real parts leave as a pair's second cell comes in, and the imaginary ones next. A frame's
    last cell that has no partner leaves in the place of the imaginary parts.
    """
    m = pipe.m
    valid, last, mode, excess, i, q, c, s = pipe.align(
        [valid, last, cell.mode, cell.excess, cell.i, cell.q, cell.ci, cell.si], MUX
    )
    moves, is_open = pipe.strobe(valid.time), _pair_is_open(pipe, valid, last)
    takes = pipe.wire(moves & valid.value, "takes_cell")
    takes_first = pipe.wire(takes & ~is_open, "takes_first")
    whole = Signal(name="point_waiting")
    with m.If(moves):
        m.d.sync += whole.eq(valid.value & (is_open | last.value))

    held = [kept(pipe, x, f"held_{k}", takes) for k, x in zip("qcs", (q, c, s), strict=True)]
    first = [
        kept(pipe, replace(i, value=Mux(is_open, held[0].value, i.value)), "first_x", takes),
        *(kept(pipe, x, f"first_{k}", takes_first) for k, x in (("c", c), ("s", s))),
    ]
    second = [
        either(pipe, whole, before, now, f"second_{k}")
        for k, before, now in zip("xcs", held, (i, c, s), strict=True)
    ]
    (i, *of_i), (q, *of_q) = (second, first) if pairing.i_cell else (first, second)
    point = Point._make(
        [
            *(_signed(pipe, i, pairing.i_sign, "point_i"), *of_i),
            *(_signed(pipe, q, pairing.q_sign, "point_q"), *of_q),
            kept(pipe, mode, "point_mode", takes),
            kept(pipe, excess, "point_excess", takes),
        ]
    )
    leaves = pipe.wire(whole | (is_open & valid.value), "point_valid")
    valid = replace(valid, value=leaves, hold=1, delay=GATE, name=leaves.name)
    return point, valid, kept(pipe, last, "point_last", takes)


@section
def _regrouping(
    pipe: Pipeline, pairing: Pairing, lanes: list[Timed], mode: Timed, valid: Timed, last: Timed
) -> tuple[list[Timed], Timed, Timed, Timed]:
    """Sorts the LLRs of a pair's two points by cell.

    Every point waits for one word, in which a pair's second point arrives.
    """
    valid, last, mode, *lanes = pipe.align([valid, last, mode, *lanes], MUX)
    moves, is_open = pipe.strobe(valid.time), _pair_is_open(pipe, valid, last)
    waiting = Signal(name="cell_valid")
    with pipe.m.If(moves):
        pipe.m.d.sync += waiting.eq(valid.value)

    regrouped = []
    of_first, of_second = lanes[pairing.a_cell :: 2], lanes[1 - pairing.a_cell :: 2]
    for bit, (first, second) in enumerate(zip(of_first, of_second, strict=True)):
        odd = kept(pipe, second, f"second_cell_bit{bit}", moves)
        even = replace(first, value=Mux(is_open, odd.value, first.value))
        regrouped += [
            kept(pipe, even, f"cell_llr{2 * bit}", moves),
            either(pipe, is_open, first, odd, f"cell_llr{2 * bit + 1}"),
        ]
    mode, last = kept(pipe, mode, "cell_mode", moves), kept(pipe, last, "cell_last", moves)
    return regrouped, mode, replace(valid, value=waiting, hold=1, delay=0, name=waiting.name), last


class EtfmDemapper(Demapper):
    """A max-log soft demapper for eTFM: the rotated demapper, on the two points of a pair of cells.

    Between pairing and regrouping, its modules follow the steps of
    docs/cores/demapper-arithmetic.md. All are one pipeline, which moves while advance is high: x_s3
    is x in stage 3.
    """

    def points(
        self, pipe: Pipeline, cell: Point, valid: Timed, last: Timed
    ) -> tuple[Point, Timed, Timed]:
        assert self.config.plan.pairing
        return _pairing(pipe, self.config.plan.pairing, cell, valid, last)

    def cells(
        self, pipe: Pipeline, lanes: list[Timed], mode: Timed, valid: Timed, last: Timed
    ) -> tuple[list[Timed], Timed, Timed, Timed]:
        assert self.config.plan.pairing
        return _regrouping(pipe, self.config.plan.pairing, lanes, mode, valid, last)
