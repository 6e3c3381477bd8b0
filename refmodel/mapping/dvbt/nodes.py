"""The inner nodes of the DVB-T demapper."""

from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream, frames_of
from goldcell.refmodel.mapping.dvbt.config import SPACING_GUARD_BITS, TDemapperConfig
from goldcell.refmodel.mapping.dvbt.spec import PlainDemapper
from goldcell.refmodel.mapping.scaling import LOG2_SNR


def _nodes(config: TDemapperConfig) -> list[Node]:
    bits, known = config.log_bits, [qam for qam in config.constellations if qam]
    steps = {config.step_of(codes) for codes in config.all_codes(config.step_keys)}
    mantissa, twins = max(config.mantissas), [PlainDemapper(config, qam, 1) for qam in known]
    log_gain = config.gain_format.width << bits
    offset = max(abs(config.log_offset(qam, step)) for qam in known for step in steps)
    log_weight = offset + (-LOG2_SNR.min_raw << bits - LOG2_SNR.frac_bits) + log_gain
    spacing = max(twin.spacing(config.gain_format.max_raw, mantissa) for twin in twins)
    threshold = max(max(qam.levels) for qam in known) * spacing >> SPACING_GUARD_BITS
    size, between = (
        -config.cell_format.min_raw * mantissa >> bits - 1,
        2 ** (config.lanes // 2 - 1) - 1,
    )
    metric = max((max(qam.alpha for qam in known) + between) * size, 2 * threshold)
    logarithms = [
        Node("log_gain", holding(log_gain, frac_bits=bits), "logarithm"),
        Node("log_weight", holding(log_weight, signed=True, frac_bits=bits), "logarithm"),
        Node("exponent", holding((log_weight >> bits) + 1, signed=True), "weight"),
    ]
    nodes = [
        *([] if config.hard else logarithms),
        Node("mantissa", holding(mantissa, frac_bits=bits), "weight"),
        Node("spacing", holding(spacing), "thresholds"),
        Node("thresholds", holding(threshold), "thresholds", between),
        Node("sizes", holding(size), "metrics", 2),
        Node("distances", holding(max(size, threshold), signed=True), "metrics", 2 * between),
        Node("metrics", holding(metric, signed=True), "metrics", config.lanes),
    ]
    return [node for node in nodes if node.lanes]


def _frames(config: TDemapperConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for words, codes in frames_of(stream.lengths, stream.user):
        cells = np.stack([stream.data[name][words] for name in ("i", "q", "gain")], axis=1)
        if qam := config.constellation_of(codes):
            twin = PlainDemapper(config, qam, config.step_of(codes), see)
            for i, q, gain in cells.tolist():
                twin.demap(i, q, gain, codes["log2_snr"])
        yield Frame(len(cells), cells[:, 2] != 0)


TRACER = Tracer(_nodes, _frames, "LLRs", sample_words=2048)
