"""The inner nodes of the conditioner."""

from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch
from goldcell.refmodel.base.streams import Stream, frames_of
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.conditioner.config import CARRIER, CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import GAIN_BITS, MANTISSA_BITS
from goldcell.refmodel.frontend.conditioner.spec import plain_condition
from goldcell.refmodel.frontend.samples import parts_of


def _nodes(config: ConditionerConfig) -> list[Node]:
    centred, mixed = config.centred_format, config.mixed_format
    return [
        Node("dc", centred, "DC removal", 2),
        Node("centred", centred, "DC removal", 2, centred.max_raw),
        Node("mixed", mixed, "mixer", 2),
        Node("filtered", mixed, "resampler", 4, mixed.max_raw),
        Node("gain", Format(GAIN_BITS, False, MANTISSA_BITS), "gain control", 2),
    ]


def _frames(config: ConditionerConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    """A row is an input sample. It has the lanes of two outputs, as it may complete that many."""
    controls = (stream.user[field.name].repeat(stream.lengths) for field in (CARRIER, CLOCK))
    steps = plain_condition(config, parts_of(stream), *controls)
    places = steps.newest, (np.diff(steps.newest, prepend=-1) == 0).astype(np.intp)
    filtered, gain = np.full((stream.words, 2, 2), np.nan), np.full((stream.words, 2), np.nan)
    filtered[places], gain[places] = steps.filtered.T, steps.gain
    for words, _ in frames_of(stream.lengths, {}):
        see(dc=steps.dc.T[words], centred=steps.centred.T[words], mixed=steps.mixed.T[words])
        see(filtered=filtered[words], gain=gain[words])
        yield Frame(words.stop - words.start)


TRACER = Tracer(_nodes, _frames, "scaling", sample_words=24_000)
