"""The inner nodes of the Reed-Solomon decoder."""

from collections.abc import Iterator

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch
from goldcell.refmodel.base.streams import Stream, frames_of
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.spec import plain_rs_decode


def _nodes(config: RsConfig) -> list[Node]:
    return [
        Node("syndromes", BYTE.format, "syndromes", config.parity),
        Node("locator", BYTE.format, "key equation", config.t + 1, up_to="factor"),
    ]


def _frames(config: RsConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for words, _ in frames_of(stream.lengths, {}):
        if len(word := stream.data[BYTE.name][words].tolist()) == config.length:
            plain_rs_decode(config, word, see)
            yield Frame(1, field_polynomial=config.field_polynomial)


TRACER = Tracer(_nodes, _frames, "search and correction", lambda config: 1 / config.length)
