"""The MIMO demapper: front end, one search, and the LLRs from its winners."""

from amaranth import Mux

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section
from goldcell.rtl.lib.pipelined_core import Lanes, PipelinedCore
from goldcell.rtl.mapping.llrs import Sides, llr_of
from goldcell.rtl.mapping.mimo.front import noise_scaling, precoder
from goldcell.rtl.mapping.mimo.full import full
from goldcell.rtl.mapping.mimo.sliced import sliced


@section
def _llrs(
    pipe: Pipeline,
    config: MimoDemapperConfig,
    distances: list[Sides],
    exponent: Timed,
    excess: Timed,
) -> list[Timed]:
    """Each lane's LLR, from the difference of its two winners' squared distances.

    A shift up by llr_gain gives x back what the excess and the exponent took.
    """
    most = config.plan.longest_lift
    lost = pipe.apply(
        lambda x, n: (x + n).shift_left(1), exponent, excess, cost=MUX, name="lost_bits"
    )
    gain = pipe.apply(
        lambda n: Mux(n > most, most, n), lost, cost=MUX, name="llr_gain", shape=range(most + 1)
    )
    return [
        llr_of(pipe, config, sides, gain, f"lane{lane}", ADD + GATE)
        for lane, sides in enumerate(distances)
    ]


class MimoDemapper(PipelinedCore):
    """A max-log soft demapper for two cells that two antennas send and two receive.

    Its modules follow the steps of docs/cores/mimo-arithmetic.md, and its signals have that page's
    names. All are one pipeline, which moves while advance is high: x_s3 is x in stage 3.
    """

    def __init__(self, config: MimoDemapperConfig) -> None:
        self.config = config
        self.cycles_per_word = config.cycles_per_cell
        super().__init__(config.input_layout, config.output_layout)

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        config, plan = self.config, self.config.plan
        pairs, excess = noise_scaling(pipe, plan, fields, precoder(pipe, plan, fields, valid, last))
        search = sliced if config.chosen_search == "sliced" else full
        distances, exponent = search(pipe, config, pairs)
        return {"llr": _llrs(pipe, config, distances, exponent, excess)}, valid, last
