"""The inner nodes of the LDPC decoder: a row for each update of a circulant."""

from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.model import port_frames
from goldcell.refmodel.fec.ldpc.spec import plain_iterations
from goldcell.refmodel.fixed.format import Format


def _nodes(config: LdpcConfig) -> list[Node]:
    arithmetic, codes, z = config.arithmetic, config.ldpc_codes, config.largest_lifting
    message, posterior = (
        Format(bits, True, config.llr_format.frac_bits + arithmetic.guard_bits)
        for bits in (arithmetic.message_bits, arithmetic.posterior_bits)
    )
    return [
        Node("iteration", holding(config.iterations), "schedule"),
        Node("layer", holding(max(len(code.layers) for code in codes) - 1), "schedule"),
        Node("column", holding(max(code.columns for code in codes) - 1), "schedule"),
        Node("messages", message, "checks", z),
        Node("posteriors", posterior, "update", z, arithmetic.posterior_limit),
    ]


def _frames(config: LdpcConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for _, frame in port_frames(config, stream):
        if frame is None:
            yield Frame(0)
            continue
        code, llrs = frame
        signed = config.llr_sign * llrs.astype(np.int64)
        iterations = plain_iterations(config.arithmetic, code, signed, see)
        count = 0
        for count, (_, confirmed) in enumerate(iterations, 1):
            if count == config.iterations or (confirmed and config.early_stop):
                break
        yield Frame(count * sum(map(len, code.layers)))


def _rows_per_word(config: LdpcConfig) -> float:
    codes = list(config.ldpc_codes)
    if config.fewest_layers:
        counts = ((c, n) for c in codes for n in range(config.fewest_layers, len(c.layers)))
        codes += [config.with_layers(code, n) for code, n in counts if code.lifting == 2]
    circulants = max(sum(map(len, code.layers)) / config.port_llrs(code) for code in codes)
    return config.iterations * circulants * config.llrs_per_word


TRACER = Tracer(_nodes, _frames, "decisions", _rows_per_word, sample_frames=1)
