"""The demapper: front end, one search, and the LLRs from its winners."""

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.rtl.lib.operators import table_bit
from goldcell.rtl.lib.pipeline import GATE, MUX, Pipeline, Timed, section
from goldcell.rtl.lib.pipelined_core import Lanes, PipelinedCore
from goldcell.rtl.mapping.llrs import Sides, llr_gain, llr_of
from goldcell.rtl.mapping.points.demapper import point_llrs
from goldcell.rtl.mapping.qam import front
from goldcell.rtl.mapping.qam.keys import keys_of
from goldcell.rtl.mapping.qam.searches import grid, separable
from goldcell.rtl.mapping.qam.sliced import sliced


@section
def _llrs(
    pipe: Pipeline,
    config: DemapperConfig,
    distances: list[list[Sides]],
    exponent: Timed,
    point: front.Point,
    mirrors: list[Timed],
    negative: Timed | None,
) -> list[Timed]:
    """Each bit's LLR, from the difference of its two winners' squared distances.

    A shift up by llr_gain gives x back what the excess and the exponent took. The sign bits and
    the lanes then undo the quarter turn, and a lane that the frame's modulation lacks is 0.
    """
    gain = llr_gain(pipe, config.plan, exponent, point.excess)
    if negative:
        mirrors = [
            front.differ(pipe, x, negative, f"net_mirror_{k}")
            for k, x in zip("iq", mirrors, strict=True)
        ]
    on_a, on_b = (
        [
            llr_of(pipe, config, sides, gain, f"{axis}_bit{j}", MUX + GATE, None if j else mirror)
            for j, sides in enumerate(own)
        ]
        for axis, own, mirror in zip("ab", distances, mirrors[::-1], strict=True)
    )
    swap, lanes = front.differ(pipe, mirrors[0], mirrors[1], "lanes_swapped"), list[Timed]()
    for bit, (a, b) in enumerate(zip(on_a, on_b, strict=True)):
        present = [bit < qam.axis_bits for qam in config.plan.qams]

        def lane(
            swap: Value, own: Value, other: Value, mode: Value, present: list[bool] = present
        ) -> Value:
            return Mux(table_bit(mode, present), Mux(swap, other, own), 0)

        for pair in (a, b), (b, a):
            lanes.append(
                pipe.apply(lane, swap, *pair, point.mode, cost=MUX, name=f"llr{len(lanes)}")
            )
    return lanes


class Demapper(PipelinedCore):
    """A max-log soft demapper of one cell a word, rotated or not.

    Its modules follow the steps of docs/cores/demapper-arithmetic.md, and its signals have that
    page's names. All are one pipeline, which moves while advance is high: x_s3 is x in stage 3.
    """

    def __init__(self, config: DemapperConfig) -> None:
        self.config = config
        self.cycles_per_word = config.cycles_per_cell
        super().__init__(config.input_layout, config.output_layout)

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        config, plan = self.config, self.config.plan
        mode = pipe.constant(Const(0, 0))
        if config.mode_fields:
            parts = [fields[field.name][0] for field in config.mode_fields]
            mode = pipe.apply(Cat, *parts, cost=0, name="mode")

        cell = front.noise_scaling(pipe, plan, fields, mode)
        point, valid, last = self.points(pipe, cell, valid, last)
        if plan.points:
            return {"llr": point_llrs(pipe, config, point)}, valid, last
        point, *mirrors = front.quarter_turn(pipe, plan, point)
        if plan.max_lift:
            point = front.lift(pipe, plan, point)

        keys, negative = keys_of(pipe, config), None
        if plan.datapath == "sliced":
            (of_a, of_b, exponent), negative = sliced(pipe, config, keys, point)
        else:
            search = grid if plan.datapath == "grid" else separable
            of_a, of_b, exponent = search(pipe, config, keys, point)
        distances = [keys.distances(of_a, "a_"), keys.distances(of_b, "b_")]
        lanes = _llrs(pipe, config, distances, exponent, point, mirrors, negative)

        lanes, mode, valid, last = self.cells(pipe, lanes, point.mode, valid, last)
        outputs, offset = {"llr": lanes}, 0
        for field in config.mode_fields:
            own, name = slice(offset, offset := offset + field.format.width), f"out_{field.name}"
            with self.output_stage(pipe):
                outputs[field.name] = [
                    pipe.apply(lambda m, own=own: m[own], mode, cost=0, name=name)
                ]
        return outputs, valid, last

    def points(
        self, pipe: Pipeline, cell: front.Point, valid: Timed, last: Timed
    ) -> tuple[front.Point, Timed, Timed]:
        """From the cells that arrive to the points that are searched."""
        if not any(self.config.plan.rotations):
            return cell, valid, last
        return front.q_delay(pipe, self.config.plan, cell, valid, last)

    def cells(
        self, pipe: Pipeline, lanes: list[Timed], mode: Timed, valid: Timed, last: Timed
    ) -> tuple[list[Timed], Timed, Timed, Timed]:
        """From the points' LLRs to the cells'."""
        return lanes, mode, valid, last
