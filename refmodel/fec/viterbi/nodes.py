"""The inner nodes of the Viterbi decoder."""

from collections.abc import Iterator
from fractions import Fraction

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.model import port_frames
from goldcell.refmodel.fec.viterbi.spec import decode_plain, step_llrs
from goldcell.refmodel.fixed.format import Format


def _nodes(config: ViterbiConfig) -> list[Node]:
    outputs, select = len(config.taps), "add-compare-select"
    # Negated, the most negative LLR needs another bit.
    llr = Format(max(config.llr_bits + (config.llr_sign < 0), 2))
    cost = Format(llr.width + (outputs - 1).bit_length())
    return [
        Node("step_llrs", llr, "depuncturing", outputs),
        Node("costs", cost, "branch costs", 1 << outputs),
        Node("decisions", holding(1), select, config.states),
        Node("metrics", Format(config.metric_bits, False), select, config.states, up_to="offset"),
    ]


def _frames(config: ViterbiConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for rate, llrs in port_frames(config, stream):
        decode_plain(config, rate, llrs, see)
        yield Frame(len(step_llrs(config, rate, llrs)))


def _steps_per_word(config: ViterbiConfig) -> float:
    highest = max(map(Fraction, config.rates))
    return float(config.lanes * highest) if config.input == "punctured" else 1


TRACER = Tracer(_nodes, _frames, "traceback", _steps_per_word, sample_words=1024)
