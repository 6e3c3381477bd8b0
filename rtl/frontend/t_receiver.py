"""The whole DVB-T receiver."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module

from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.rtl.lib.axis import StreamComponent
from goldcell.rtl.lib.chain import Chain


class TReceiver(Chain):
    """A DVB-T receiver from an ADC's samples to transport packets.

    Each stage's output but the last shows on tap_<stage> and tap_<stage>_moves. The equaliser also
    tells the synchroniser where to put the FFT's window.
    """

    def __init__(self, config: TReceiverConfig, stages: Mapping[str, StreamComponent]) -> None:
        super().__init__(stages, config.counters, config.levels)

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        synchroniser, run = self.stages["synchroniser"], self.stages["equaliser"].run
        m.d.comb += [synchroniser.advice.eq(run.advice), synchroniser.is_advised.eq(run.is_advised)]
        return m
