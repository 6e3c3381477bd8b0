"""The inner nodes of the FFT."""

from collections.abc import Iterator

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.refmodel.frontend.fft.model import whole_frames
from goldcell.refmodel.frontend.fft.spec import plain_fft


def _nodes(config: FftConfig) -> list[Node]:
    stages = [Node(f"stage{n}", config.data_format, f"stage {n}", 2) for n in range(config.stages)]
    return [*stages, Node("shifts", holding(2), "scaling", config.stages)]


def _frames(config: FftConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    for samples, inverse in whole_frames(config, stream):
        plain_fft(config, samples, inverse, see)
        yield Frame(samples.shape[1])


TRACER = Tracer(_nodes, _frames, "unloading")
