"""The inner nodes of the BCH decoder."""

from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.refmodel.fec.bch.spec import plain_bch_decode
from goldcell.refmodel.fec.frames import port_frames


def _nodes(config: BchDecoderConfig) -> list[Node]:
    t = max(code.bch_t for code in config.codes)
    element = holding(max(code.bch_factors[0] for code in config.codes) >> 1)
    return [
        Node("syndromes", element, "syndromes", 2 * t),
        Node("locator", element, "key equation", t + 1, up_to="factor"),
    ]


def _frames(config: BchDecoderConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for code, _, values in port_frames(config, stream, lambda code: code.k_ldpc // 8):
        if code is not None:
            plain_bch_decode(code, np.unpackbits(values.astype(np.uint8)), see)
            yield Frame(1, field_polynomial=code.bch_factors[0])


def _codewords_per_byte(config: BchDecoderConfig) -> float:
    return 8 / min(code.k_ldpc for code in config.codes)


TRACER = Tracer(_nodes, _frames, "search and correction", _codewords_per_byte)
