"""The inner nodes of the rotated and the eTFM demapper."""

import math
from collections.abc import Iterator

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding, unwatched
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.mapping.points.nodes import point_nodes
from goldcell.refmodel.mapping.points.spec import PlainPointDemapper
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import stream_to_frames
from goldcell.refmodel.mapping.qam.spec import PARTS, PlainDemapper, PlainSteps
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.refmodel.mapping.scaling import LOG2_SNR, cordic_gain


def _nodes(config: DemapperConfig) -> list[Node]:
    if config.plan.points:
        return point_nodes(config)
    plan, flag = config.plan, holding(1)
    limit, point = plan.scaled_limit, config.distance_frac_bits + config.guard_bits
    # A lift magnifies the rounding of these two.
    cos, sin = (
        (limit * max(steps) >> plan.step_frac_bits) + (1 << plan.max_lift)
        for steps in zip(*((mode.cos_step, mode.sin_step) for mode in plan.modes), strict=True)
    )
    cell = holding(limit, signed=True, frac_bits=point)
    g, c, s = (holding(x, frac_bits=point) for x in (limit, cos, sin))

    def six(prefix: str, block: str) -> list[Node]:
        pairs = zip(PARTS, (cell, c, s) * 2, strict=True)
        return [Node(f"{prefix}_{part}", format, block) for part, format in pairs]

    nodes = [Node("excess", holding(plan.noise.excess(LOG2_SNR.max_raw)), "noise scaling")]
    scaled = zip("iqgcs", (cell, cell, g, c, s), strict=True)
    nodes += [Node(f"scaled_{part}", format, "noise scaling") for part, format in scaled]
    nodes += six("point", "pairs" if plan.pairing else "Q delay")
    mirrors = "i" if plan.datapath == "sliced" else "iq" if plan.search in REGIONS else ""
    nodes += [Node(f"mirror_{axis}", flag, "quarter turn") for axis in mirrors]
    nodes += [Node("lift", holding(plan.max_lift), "lift"), *six("lifted", "lift")]
    if plan.datapath == "sliced":
        nodes += [Node("negative", flag, "zone")]
        nodes += [Node("zone", holding((1 << plan.axis_bits) - 1), "zone")]
        gain, rounding = cordic_gain(plan.cordic_shifts), 2 * config.cordic_stages
        lengths = [math.hypot(cos, sin)] * 3 + [math.sqrt(2) * limit] * 2
        for part, length in zip("rpquv", lengths, strict=True):
            flat = holding(gain * length + rounding, signed=True, frac_bits=point)
            nodes.append(Node(f"flat_{part}", flat, "slicing"))
    nodes.append(Node("exponent", holding(plan.max_exponent), "probe"))
    twin = PlainDemapper(config, plan.modes[0])
    return nodes + twin.winner_nodes(["a_", "b_"], plan.lanes)


def twin_of(config: DemapperConfig, mode: int, see: Watch = unwatched) -> PlainSteps:
    if config.plan.points:
        return PlainPointDemapper(config, see)
    return PlainDemapper(config, config.plan.modes[mode], see)


def _frames(config: DemapperConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for frame in stream_to_frames(config, stream):
        twin_of(config, frame.mode, see).demap(frame.i, frame.q, frame.gain, frame.log2_snr)
        yield Frame(len(frame.i))


TRACER = Tracer(_nodes, _frames, "LLRs", sample_words=4096)
