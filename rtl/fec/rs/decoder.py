"""The Reed-Solomon decoder."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.fec.rs.receiver import Receiver
from goldcell.rtl.fec.rs.search import Search
from goldcell.rtl.fec.rs.sender import Sender
from goldcell.rtl.fec.rs.solver import Solver
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port


class RsDecoder(StreamComponent):
    """A Reed-Solomon decoder. While one packet arrives, others are solved, searched and sent.

    The status is on tuser from the first byte, so the search ends before any byte leaves. Solver
    and search never wait: frames of the right length end at least a packet's clocks apart, a bad
    frame skips them, and each packet has a bank of its own for the results.
    """

    def __init__(self, config: RsConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.receiver = receiver = Receiver(config)
        m.submodules.solver = solver = Solver(config)
        m.submodules.search = search = Search(config)
        m.submodules.sender = sender = Sender(config)
        from_port(m, self.s_axis, receiver.i)
        solver_bank = Signal(range(config.schedule.banks), reset_less=True)
        with m.If(receiver.whole):
            m.d.sync += solver_bank.eq(receiver.received.bank)
        m.d.comb += [
            receiver.sent.eq(sender.sent),
            solver.start.eq(receiver.whole),
            solver.syndromes.eq(receiver.syndromes),
            search.solver_bank.eq(solver_bank),
        ]
        wiring.connect(m, solver.solution, search.solution)
        wiring.connect(m, receiver.received, sender.received)
        wiring.connect(m, search.search, sender.search)
        wiring.connect(m, sender.o, buffered(m, self.m_axis))
        return m
