"""The demapper: front end, one search, and the LLRs from its winners."""

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.rtl.lib.axis import Lanes, PipelinedCore
from goldcell.rtl.lib.operators import negate_if, table_bit
from goldcell.rtl.lib.pipeline import ADD, MUX, Pipeline, Timed
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.mapping.qam import front
from goldcell.rtl.mapping.qam.exponent import llr_gain, shifted_up
from goldcell.rtl.mapping.qam.keys import Keys, keys_of
from goldcell.rtl.mapping.qam.searches import Nearest, grid, separable
from goldcell.rtl.mapping.qam.sliced import sliced


class Demapper(PipelinedCore):
    """Bit-true to ``refmodel/mapping/qam``. Takes one cell every ``cycles_per_cell`` clocks."""

    def __init__(self, config: DemapperConfig) -> None:
        self.config = config
        self.cycles_per_word = config.cycles_per_cell
        super().__init__(config.input_layout, config.output_layout)

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        config, plan = self.config, self.config.plan
        mode = pipe.constant(Const(0, 0), "mode")
        if config.mode_fields:
            parts = [fields[field.name][0] for field in config.mode_fields]
            mode = pipe.apply(Cat, *parts, cost=0, name="mode")

        # The gain goes first: on a shared multiplier it has the longest way still to go.
        inputs = [fields[name][0] for name in ("gain", "i", "q")]
        (gain, i, q), excess = front.scale_by_noise(pipe, plan, inputs, fields["log2_snr"][0])
        steps = front.level_steps(pipe, plan, gain, mode)
        cell = front.Point(front.Component(i, *steps), front.Component(q, *steps), mode, excess)
        point, valid, last = self.points(pipe, cell, valid, last)
        point, mirror_i, mirror_q = front.turn(pipe, config, point)
        point = front.lifted(pipe, plan, point)

        keys = keys_of(pipe, config)
        if plan.datapath == "sliced":
            (of_a, of_b, exponent), half_turn = sliced(pipe, config, keys, point)
            mirror_i, mirror_q = (front.differ(pipe, x, half_turn) for x in (mirror_i, mirror_q))
        else:
            search = grid if plan.datapath == "grid" else separable
            of_a, of_b, exponent = search(pipe, config, keys, point)
        gain = llr_gain(pipe, plan, exponent, point.excess)
        on_a = self._axis_llrs(pipe, keys, of_a, mirror_q, gain)
        on_b = self._axis_llrs(pipe, keys, of_b, mirror_i, gain)

        lanes = self._lanes(pipe, on_a, on_b, mirror_i, mirror_q, point.mode)
        lanes, mode, valid, last = self.cells(pipe, lanes, point.mode, valid, last)
        outputs = {"llr": lanes}
        offset = 0
        for field in config.mode_fields:
            own = slice(offset, offset := offset + field.format.width)
            outputs[field.name] = [
                pipe.apply(lambda m, own=own: m[own], mode, cost=0, name=field.name)
            ]
        return outputs, valid, last

    def points(
        self, pipe: Pipeline, cell: front.Point, valid: Timed, last: Timed
    ) -> tuple[front.Point, Timed, Timed]:
        """From the cells that arrive to the points that are searched."""
        return front.remove_q_delay(pipe, self.config.plan, cell, valid, last)

    def cells(
        self, pipe: Pipeline, lanes: list[Timed], mode: Timed, valid: Timed, last: Timed
    ) -> tuple[list[Timed], Timed, Timed, Timed]:
        """From the points' LLRs to the cells'."""
        return lanes, mode, valid, last

    def _axis_llrs(
        self, pipe: Pipeline, keys: Keys, nearest: Nearest, mirrored: Timed, gain: Timed
    ) -> list[Timed]:
        config, plan = self.config, self.config.plan

        def narrowed(x: Value) -> Value:
            rules = config.llr_rounding, config.llr_overflow
            return narrow(x, plan.llr_shift, plan.llr_format, *rules).value

        llrs = []
        distances = keys.squared_distances([key for pair in nearest for key in pair])
        for bit in range(len(nearest)):
            zero, one = distances[2 * bit : 2 * bit + 2][:: config.llr_sign]
            llr = pipe.apply(lambda x, y: x - y, one, zero, cost=ADD, name="difference")
            if bit == 0 and not mirrored.is_constant:
                llr = pipe.apply(
                    negate_if, mirrored, llr, cost=ADD, name="difference", shape=llr.value.shape()
                )
            llr = shifted_up(pipe, plan, llr, gain)
            llrs.append(pipe.apply(narrowed, llr, cost=ADD + MUX, name="llr"))
        return llrs

    def _lanes(
        self,
        pipe: Pipeline,
        on_a: list[Timed],
        on_b: list[Timed],
        mirror_i: Timed,
        mirror_q: Timed,
        mode: Timed,
    ) -> list[Timed]:
        """Undo the quarter turn, and clear the lanes that the frame's modulation lacks."""
        swap = front.differ(pipe, mirror_i, mirror_q)
        lanes = []
        for bit, (a, b) in enumerate(zip(on_a, on_b, strict=True)):
            present = [bit < qam.axis_bits for qam in self.config.constellations]

            def lane(
                swap: Value, own: Value, other: Value, mode: Value, present: list[bool] = present
            ) -> Value:
                return Mux(table_bit(mode, present), Mux(swap, other, own), 0)

            lanes += [
                pipe.apply(lane, swap, *pair, mode, cost=MUX, name="lane")
                for pair in ((a, b), (b, a))
            ]
        return lanes
