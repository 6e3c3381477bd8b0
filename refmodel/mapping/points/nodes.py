"""The inner nodes of the search over any constellation's points."""

from goldcell.refmodel.base.nodes import Node, holding
from goldcell.refmodel.mapping.points.spec import PlainPointDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.scaling import LOG2_SNR


def point_nodes(config: DemapperConfig) -> list[Node]:
    plan, twin = config.plan, PlainPointDemapper(config)
    limit, point = plan.scaled_limit, config.distance_frac_bits + config.guard_bits
    cell, gain = holding(limit, signed=True, frac_bits=point), holding(limit, frac_bits=point)
    # A lift magnifies the span's rounding.
    most = (limit * plan.cos_steps[0] >> plan.step_frac_bits) + (1 << plan.max_lift)
    span = holding(most, frac_bits=point)

    def four(prefix: str, block: str) -> list[Node]:
        pairs = zip(("i", "ci", "q", "cq"), (cell, span) * 2, strict=True)
        return [Node(f"{prefix}_{part}", format, block) for part, format in pairs]

    nodes = [Node("excess", holding(plan.noise.excess(LOG2_SNR.max_raw)), "noise scaling")]
    scaled = zip("iqgc", (cell, cell, gain, span), strict=True)
    nodes += [Node(f"scaled_{part}", format, "noise scaling") for part, format in scaled]
    nodes += four("point", "Q delay")
    masks = zip("iq", twin.points.masks, strict=True)
    nodes += [Node(f"mirror_{k}", holding(1), "mirrors") for k, mask in masks if mask is not None]
    nodes += [Node("lift", holding(plan.max_lift), "lift"), *four("lifted", "lift")]
    if (regions := len(twin.points.subsets)) > 1:
        nodes.append(Node("region", holding(regions - 1), "probe"))
    nodes.append(Node("exponent", holding(plan.max_exponent), "probe"))
    return nodes + twin.winner_nodes([""], 2 * plan.lanes)
