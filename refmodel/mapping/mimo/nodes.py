"""The inner nodes of the MIMO demapper."""

import math
from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream, frames_of
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.plan import SPAN_BITS
from goldcell.refmodel.mapping.mimo.spec import PlainMimoDemapper
from goldcell.refmodel.mapping.scaling import cordic_gain

_PAIR = 4


def _nodes(config: MimoDemapperConfig) -> list[Node]:
    plan, nodes = config.plan, []
    for cell in range(2):
        frac_bits = plan.h_format.frac_bits + SPAN_BITS
        span = holding(plan.span_limit(cell), signed=True, frac_bits=frac_bits)
        nodes.append(Node(f"precoded_span{cell}", span, "precoder", _PAIR))

    def scaled(limit: float) -> Format:
        point = config.distance_frac_bits + plan.guard_bits
        return holding(math.ceil(limit), signed=True, frac_bits=point)

    limits = dict(zip(("y", "span0", "span1"), map(plan.scaled_limit, (None, 0, 1)), strict=True))
    nodes.append(Node("excess", holding(config.input_bits - plan.room), "noise scaling"))
    nodes += [Node(f"scaled_{k}", scaled(x), "noise scaling", _PAIR) for k, x in limits.items()]
    if config.chosen_search == "sliced":
        gain, rounding = (
            math.sqrt(2) * cordic_gain(plan.cordic_shifts) ** 2,
            len(plan.cordic_shifts),
        )
        turned = {name: scaled(gain * (limit + rounding)) for name, limit in limits.items()}
        nodes.append(Node("r", turned.pop("span1"), "rotations"))
        nodes += [Node(f"turned_{k}", x, "rotations", _PAIR) for k, x in turned.items()]
    nodes.append(Node("exponent", holding(plan.scaled_bits + 4), "probe"))

    saturated = [np.array([1 << plan.distance_bits])] * _PAIR
    rank, square = (int(x[0]) for x in PlainMimoDemapper(config).rank_and_distance(saturated, 0))
    distance = holding(square, frac_bits=plan.llr_format.frac_bits + plan.llr_shift)
    search = f"{config.chosen_search} search"
    return [
        *nodes,
        Node("winners", holding(rank), search, 2 * config.bpcu, rank),
        Node("distances", distance, search, 2 * config.bpcu, square),
    ]


def _frames(config: MimoDemapperConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    twin = PlainMimoDemapper(config, see)
    for uses, codes in frames_of(stream.lengths, stream.user):
        y_i, y_q, h_i, h_q = (stream.data[name][uses] for name in ("y_i", "y_q", "h_i", "h_q"))
        twin.demap(y_i, y_q, h_i, h_q, codes["log2_snr"])
        yield Frame(len(y_i))


TRACER = Tracer(_nodes, _frames, "LLRs", sample_words=1024)
