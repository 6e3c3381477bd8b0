"""The MIMO demapper: front end, one search, and the LLRs from its winners."""

from amaranth import Value

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.axis import Lanes, PipelinedCore
from goldcell.rtl.lib.pipeline import ADD, MUX, Pipeline, Timed
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.mapping.mimo.front import count_hops, in_noise_units
from goldcell.rtl.mapping.mimo.full import full
from goldcell.rtl.mapping.mimo.probe import lift_of, lifted
from goldcell.rtl.mapping.mimo.sliced import sliced


class MimoDemapper(PipelinedCore):
    """Bit-true to the model. Takes a channel use every ``cycles_per_cell`` clocks."""

    def __init__(self, config: MimoDemapperConfig) -> None:
        self.config = config
        self.cycles_per_word = config.cycles_per_cell
        super().__init__(config.input_layout, config.output_layout)

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        config, plan = self.config, self.config.plan
        pairs, excess = in_noise_units(pipe, plan, fields, count_hops(pipe, plan, valid, last))
        search = sliced if config.chosen_search == "sliced" else full
        winners, exponent = search(pipe, config, pairs)
        lift = lift_of(pipe, plan, exponent, excess)

        def narrowed(x: Value) -> Value:
            rules = config.llr_rounding, config.llr_overflow
            return narrow(x, plan.llr_shift, plan.llr_format, *rules).value

        llrs = []
        for sides in winners:
            zero, one = sides[:: config.llr_sign]
            difference = pipe.apply(lambda x, y: x - y, one, zero, cost=ADD, name="difference")
            difference = lifted(pipe, plan, difference, lift)
            llrs.append(pipe.apply(narrowed, difference, cost=ADD + MUX, name="llr"))
        return {"llr": llrs}, valid, last
