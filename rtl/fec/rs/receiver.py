"""The input register, the check of a frame's length, and the syndromes."""

from typing import Any

from amaranth import Elaboratable, Module, Mux, Signal

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.fec.rs.field import ByteField


class Receiver(Elaboratable):
    """All outputs are of the word that was ``accepted`` a clock before."""

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        self.accepted = Signal()
        self.tdata = Signal(8)
        self.tlast = Signal()

        self.valid = Signal()
        self.byte = Signal(8, reset_less=True)
        self.index = Signal(range(config.length), reset_less=True)
        self.whole = Signal()
        self.broken = Signal()
        """The word ends a frame of the right length, or of a wrong one."""
        self.syndromes = [Signal(8, name=f"syndrome{n}") for n in range(config.parity)]

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        first = Signal(init=1)
        overrun = Signal(reset_less=True)
        due = Signal()
        m.d.comb += due.eq(~first & ~overrun & (self.index == config.length - 2))
        m.d.sync += [
            self.valid.eq(self.accepted),
            self.whole.eq(self.accepted & self.tlast & due),
            self.broken.eq(self.accepted & self.tlast & ~due),
        ]
        with m.If(self.accepted):
            m.d.sync += [
                self.byte.eq(self.tdata),
                first.eq(self.tlast),
                self.index.eq(Mux(first, 0, self.index + 1)),
                overrun.eq(~first & (overrun | due)),
            ]

        field = ByteField(m, config.field_polynomial)
        for n, syndrome in enumerate(self.syndromes):
            so_far = Signal(8, name=f"so_far{n}")
            m.d.comb += syndrome.eq(field.scaled(so_far, config.first_root + n) ^ self.byte)
            with m.If(self.whole | self.broken):
                m.d.sync += so_far.eq(0)
            with m.Elif(self.valid):
                m.d.sync += so_far.eq(syndrome)
        return m
