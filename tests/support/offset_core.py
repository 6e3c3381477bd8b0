"""A second core with RTL, unknown to the commands: it adds a constant to each number."""

from dataclasses import dataclass

import numpy as np
from amaranth import Module, Signal

from goldcell.cores.core import Core, LossMeasure
from goldcell.refmodel.base.config import Config, CoreConfig, flag, integer, key, one_of, real
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import ArrayResult, Field, Layout, Stream, StreamResult
from goldcell.refmodel.fixed.format import Format
from goldcell.rtl.lib.axis import StreamComponent


@dataclass(frozen=True, kw_only=True)
class OffsetConfig(CoreConfig):
    offset: int = key(3, integer(0, 255), "what is added")
    colour: str = key("red", one_of("red", "blue", "any"), "a mode")
    faulty: bool = key(False, flag(), "the RTL inverts one bit of the answer to 7")

    @property
    def input_layout(self):
        return Layout((Field("x", Format(8, False)),))

    @property
    def output_layout(self):
        return Layout((Field("total", Format(9, False)),))


@dataclass(frozen=True, kw_only=True)
class Conditions(Config):
    weight: float = key(0.5, real(0, 10), "dB for each unit of offset")


class Offset(StreamComponent):
    """Takes two cycles for each word."""

    def __init__(self, config):
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform):
        m, x, total = Module(), self.s_axis_tdata, Signal(9)
        m.d.comb += [self.s_axis_tready.eq(~self.m_axis_tvalid), self.m_axis_tdata.eq(total)]
        with m.If(self.s_axis_tready):
            m.d.sync += [
                self.m_axis_tvalid.eq(self.s_axis_tvalid),
                self.m_axis_tlast.eq(self.s_axis_tlast),
                total.eq((x + self.config.offset) ^ ((x == 7) & self.config.faulty)),
            ]
        with m.Elif(self.m_axis_tready):
            m.d.sync += self.m_axis_tvalid.eq(0)
        return m


def one_frame(x):
    return Stream({"x": x.astype(np.int64)}, np.array([len(x)]))


def to_stream(config, arrays):
    x = np.clip(arrays["x"], 0, 255)
    return one_frame(x), {"input_x": int(np.sum(x != arrays["x"]))}


def model(config, stream):
    return StreamResult(Stream({"total": stream.data["x"] + config.offset}, stream.lengths))


def model_arrays(config, arrays):
    stream, saturations = to_stream(config, arrays)
    return ArrayResult(model(config, stream).output.data, saturations)


def loss(config, conditions, seed):
    loss_db = config.offset * conditions.weight if config.offset < 255 else float("inf")
    return Loss(loss_db, 0.25, "offset times weight")


CORE = Core(
    name="add-offset",
    summary="Adds a constant",
    config=OffsetConfig,
    model=model,
    stimulus=lambda config, seed, words: one_frame(
        np.random.default_rng(seed).permutation(words or 40) % 256
    ),
    input_arrays={"x": "numbers"},
    output_arrays={"total": "sums"},
    mode_keys=("colour",),
    to_stream=to_stream,
    model_arrays=model_arrays,
    component=Offset,
    loss=LossMeasure(Conditions, loss),
)
