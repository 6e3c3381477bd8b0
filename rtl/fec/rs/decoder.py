"""The Reed-Solomon decoder: while one packet arrives, others are solved, searched and sent.

The status is on ``tuser`` from the first byte, so the search ends before any byte leaves. Solver
and search never wait: frames of the right length end at least ``length`` clocks apart, a bad
frame skips them, and each packet has a bank of its own for the results.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.fec.rs.receiver import Receiver
from goldcell.rtl.fec.rs.search import Search
from goldcell.rtl.fec.rs.solver import Solver
from goldcell.rtl.lib.axis import StreamComponent, register_slice
from goldcell.rtl.lib.storage import Ram, delayed, wire


class RsDecoder(StreamComponent):
    def __init__(self, config: RsConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        banks = config.schedule.banks
        # Frames taken and sent. The top bit tells all banks full from all empty.
        taken = Signal(range(2 * banks))
        sent = Signal(range(2 * banks))
        receiver_bank = delayed(m, taken[:-1], "receiver_bank")
        solver_bank = Signal(range(banks), reset_less=True)
        m.submodules.receiver = receiver = Receiver(config)
        m.submodules.solver = solver = Solver(config)
        m.submodules.search = search = Search(config, solver, solver_bank)
        m.d.comb += [
            self.s_axis_tready.eq((taken ^ sent) != banks),
            receiver.accepted.eq(self.s_axis_tvalid & self.s_axis_tready),
            receiver.tdata.eq(self.s_axis_tdata),
            receiver.tlast.eq(self.s_axis_tlast),
            solver.start.eq(receiver.whole),
            solver.syndromes.eq(Cat(receiver.syndromes)),
        ]
        with m.If(receiver.accepted & self.s_axis_tlast):
            m.d.sync += taken.eq(taken + 1)
        with m.If(receiver.whole):
            m.d.sync += solver_bank.eq(receiver_bank)

        packets = Ram(m, "packets", 8, banks << len(receiver.index))
        packets.write(Cat(receiver.index, receiver_bank), receiver.byte, receiver.valid)
        fixes = Ram(m, "fixes", 8 + len(search.place), banks << self._rank_bits)
        address = Cat(search.rank[: self._rank_bits], search.bank)
        fixes.write(address, Cat(search.value, search.place), search.found)
        verdicts = Ram(m, "verdicts", len(search.degree) + 1, banks)
        verdicts.write(search.bank, Cat(search.degree, search.corrected), search.done)

        searched = Signal(banks)
        broken = Signal(banks)
        finished = Signal()
        for bank in range(banks):
            kept = ~(finished & (sent[:-1] == bank))
            m.d.sync += [
                searched[bank].eq(searched[bank] & kept | search.done & (search.bank == bank)),
                broken[bank].eq(broken[bank] & kept | receiver.broken & (receiver_bank == bank)),
            ]
        bank = sent[:-1]
        flags = (searched | broken).bit_select(bank, 1), broken.bit_select(bank, 1)
        m.d.comb += finished.eq(self._send(m, bank, *flags, packets, fixes, verdicts))
        with m.If(finished):
            m.d.sync += sent.eq(sent + 1)
        return m

    @property
    def _rank_bits(self) -> int:
        return max(self.config.t - 1, 1).bit_length()

    def _send(
        self,
        m: Module,
        bank: Value,
        ready: Value,
        broken: Value,
        packets: Ram,
        fixes: Ram,
        verdicts: Ram,
    ) -> Value:
        """Sends a bank's message once it is ``ready``. Tells when the last byte is read."""
        config = self.config
        advance = Signal()
        sending = Signal()
        index = Signal(range(config.length), reset_less=True)
        applied = Signal(config.errors_field.format.width, reset_less=True)
        last = Signal(reset_less=True)
        bad = Signal(reset_less=True)
        verdict = verdicts.read(bank, ready)
        degree, corrected = verdict[:-1], wire(m, verdict[-1] & ~bad, "corrected")

        wrong = Signal()
        rank = Mux(sending, applied + 1, 0)[: self._rank_bits]
        fix = fixes.read(Cat(rank, bank), Mux(sending, wrong & advance, ready))
        m.d.comb += wrong.eq(corrected & (applied != degree) & (fix[8:] == index))
        with m.If(~sending):
            m.d.sync += [sending.eq(ready), bad.eq(broken), last.eq(broken | (config.k == 1))]
            m.d.sync += [index.eq(0), applied.eq(0)]
        with m.Elif(advance):
            m.d.sync += [sending.eq(~last), index.eq(index + 1), last.eq(index == config.k - 2)]
            with m.If(wrong):
                m.d.sync += applied.eq(applied + 1)

        byte = packets.read(Cat(index, bank), advance & sending)
        with m.If(advance):
            mask = delayed(m, Mux(wrong, fix[:8], 0), "mask")
            status = Cat(Mux(corrected, degree, 0), ~corrected & ~bad, bad)
            tail = delayed(m, Cat(last, status), "tail")
            word = delayed(m, Cat(Mux(tail[-1], 0, byte ^ mask), tail), "word")
            valid = delayed(m, sending, "valid", 2, reset=True)
        out, full = register_slice(m, word, valid & advance, self.m_axis_tvalid, self.m_axis_tready)
        m.d.comb += [
            advance.eq(~full),
            Cat(self.m_axis_tdata, self.m_axis_tlast, self.m_axis_tuser).eq(out),
        ]
        return sending & advance & last
