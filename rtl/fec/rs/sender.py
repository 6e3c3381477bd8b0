"""The Reed-Solomon decoder's banks of packets and of corrections, and the way out of them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.fec.rs.receiver import received_bytes
from goldcell.rtl.fec.rs.search import findings
from goldcell.rtl.lib.axis import words_of
from goldcell.rtl.lib.storage import Ram, delayed, wire
from goldcell.rtl.verilog import noted


class Sender(wiring.Component):
    """Keeps each packet, its corrections and its verdict in a bank, and sends the message.

    A fix is an error's value and place. A verdict is their number, and whether all were found.
    """

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        super().__init__(
            {
                "received": In(received_bytes(config)),
                "search": In(findings(config)),
                "sent": Out(range(2 * config.schedule.banks)),
                "o": Out(words_of(config.output_layout)),
            }
        )
        noted(self.sent, "frames that have left; the low bits are the next one's bank")

    def _next_bank(self, m: Module, finished: Value) -> tuple[Value, Value]:
        """Whether the bank that is next can be sent, and whether its frame had a wrong length."""
        received, search, bank = self.received, self.search, self.sent[:-1]
        searched = Signal(self._config.schedule.banks)
        broken = Signal(self._config.schedule.banks)
        for n in range(len(searched)):
            kept = ~(finished & (bank == n))
            m.d.sync += [
                searched[n].eq(searched[n] & kept | search.done & (search.bank == n)),
                broken[n].eq(broken[n] & kept | received.broken & (received.bank == n)),
            ]
        with m.If(finished):
            m.d.sync += self.sent.eq(self.sent + 1)
        ready = wire(m, searched | broken, "ready_banks").bit_select(bank, 1)
        return wire(m, ready, "bank_ready"), wire(m, broken.bit_select(bank, 1), "bank_broken")

    def elaborate(self, platform: Any) -> Module:
        m, config, received, search = Module(), self._config, self.received, self.search
        banks, rank_bits = config.schedule.banks, max(config.t - 1, 1).bit_length()
        packets = Ram(m, "packets", 8, banks << len(received.index))
        packets.write(Cat(received.index, received.bank), received.symbol, received.valid)
        fixes = Ram(m, "fixes", 8 + len(search.place), banks << rank_bits)
        address = Cat(search.rank[:rank_bits], search.bank)
        fixes.write(address, Cat(search.error, search.place), search.found)
        verdicts = Ram(m, "verdicts", len(search.degree) + 1, banks)
        verdicts.write(search.bank, Cat(search.degree, search.corrected), search.done)

        advance, bank = self.o.ready, self.sent[:-1]
        sending = Signal()
        index = Signal(range(config.length), reset_less=True)
        applied = Signal(len(search.degree), reset_less=True)
        last = Signal(reset_less=True)
        bad = Signal(reset_less=True)
        ready, broken = self._next_bank(m, wire(m, sending & advance & last, "finished"))
        verdict = verdicts.read(bank, ready)
        degree, corrected = verdict[:-1], wire(m, verdict[-1] & ~bad, "corrected")

        wrong = Signal()
        rank = wire(m, Mux(sending, applied + 1, 0), "next_rank", rank_bits)
        fix = fixes.read(Cat(rank, bank), Mux(sending, wrong & advance, ready))
        m.d.comb += wrong.eq(corrected & (applied != degree) & (fix[8:] == index))
        with m.If(~sending):
            m.d.sync += [sending.eq(ready), bad.eq(broken), last.eq(broken | (config.k == 1))]
            m.d.sync += [index.eq(0), applied.eq(0)]
        with m.Elif(advance):
            m.d.sync += [sending.eq(~last), index.eq(index + 1), last.eq(index == config.k - 2)]
            with m.If(wrong):
                m.d.sync += applied.eq(applied + 1)

        symbol = packets.read(Cat(index, bank), advance & sending)
        with m.If(advance):
            mask = delayed(m, Mux(wrong, fix[:8], 0), "mask")
            status = Cat(Mux(corrected, degree, 0), ~corrected & ~bad, bad)
            sidebands = delayed(m, Cat(last, status), "sidebands")
            word = delayed(m, Cat(Mux(sidebands[-1], 0, symbol ^ mask), sidebands), "word")
            m.d.sync += self.o.valid.eq(delayed(m, sending, "fetched", reset=True))
        m.d.comb += self.o.payload.eq(word)
        return m
