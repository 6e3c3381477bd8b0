"""A whole core in one file: the magnitude of a cell, as its larger part plus some of the smaller.

./run goldcell run examples/own_core.py shift=1 --out build/magnitude
"""

from dataclasses import dataclass

import numpy as np
from amaranth import Module, Mux, Signal

from goldcell import own


@dataclass(frozen=True, kw_only=True)
class MagnitudeConfig(own.CoreConfig):
    shift: int = own.key(2, own.integer(1, 4), "the smaller part is divided by 2 ** shift")

    @property
    def input_layout(self):
        return own.Layout((own.Field("i", own.Format(8)), own.Field("q", own.Format(8))))

    @property
    def output_layout(self):
        return own.Layout((own.Field("magnitude", own.Format(8, signed=False)),))


def model(config, stream):
    i, q = np.abs(stream.data["i"]), np.abs(stream.data["q"])
    magnitude = np.maximum(i, q) + (np.minimum(i, q) >> config.shift)
    return own.Stream({"magnitude": magnitude}, stream.lengths)


def stimulus(config, seed, words):
    """A frame with each pair of corners, then a random one."""
    corners = [-128, -127, -1, 0, 1, 127]
    pairs = np.reshape(np.meshgrid(corners, corners), (2, -1))
    drawn = np.random.default_rng(seed).integers(-128, 128, (2, words or 1000))
    i, q = np.hstack([pairs, drawn])
    return own.Stream({"i": i, "q": q}, [pairs.shape[1], drawn.shape[1]])


class Magnitude(own.StreamComponent):
    """One register stage, which holds its word while the output is stalled."""

    def __init__(self, config):
        self.shift = config.shift
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform):
        m = Module()
        i = Signal(8)
        q = Signal(8)
        m.d.comb += [
            i.eq(abs(self.s_axis_tdata[:8].as_signed())),
            q.eq(abs(self.s_axis_tdata[8:].as_signed())),
            self.s_axis_tready.eq(~self.m_axis_tvalid | self.m_axis_tready),
        ]
        with m.If(self.s_axis_tready):
            m.d.sync += [
                self.m_axis_tvalid.eq(self.s_axis_tvalid),
                self.m_axis_tlast.eq(self.s_axis_tlast),
                self.m_axis_tdata.eq(Mux(i > q, i, q) + (Mux(i > q, q, i) >> self.shift)),
            ]
        return m


CORE = own.define_core(
    name="magnitude",
    summary="A cell's magnitude without a multiplier",
    config=MagnitudeConfig,
    model=model,
    stimulus=stimulus,
    component=Magnitude,
)
