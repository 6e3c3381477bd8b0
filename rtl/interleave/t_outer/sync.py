"""The search for DVB-T's sync bytes at every alignment at once, and the lock on one of them."""

from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value

from goldcell.refmodel.interleave.t_outer.config import (
    CHECK_LAG,
    CLEAN_CREDIT,
    FIRST_PACKET_ROWS,
    LOSING_MISSES,
    MOST_DOUBT,
    YIELDING_DOUBT,
    OuterDeinterleaverConfig,
)
from goldcell.refmodel.standards.dvbt import SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import GROUP_PACKETS, INVERTED_SYNC_BYTE
from goldcell.rtl.lib.storage import Ram, delayed, wire

SYNC_CLOCKS = 4
"""From a word at the input to the ``whole`` that it causes."""


class OuterSync(Elaboratable):
    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._config = config
        self.valid = Signal()
        self.word = Signal(config.word_bits)
        self.last = Signal()
        self.clean = Signal()
        """Whether the packet before the last one passed its check."""
        self.whole = Signal()
        """A packet's last word has come."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._hold(m, *self._search(m))
        return m

    def _search(self, m: Module) -> tuple[Value, Value, Value, Value]:
        """Three clocks on: valid, last, whether a sync byte ends here, and whether a group does."""
        row = self._config.row_words
        window = Signal(8, reset_less=True)
        place = Signal(range(row), reset_less=True)
        first = Signal(init=1)
        fresh = Signal(reset_less=True)
        with m.If(self.valid):
            wraps = wire(m, place == row - 1, "wraps")
            m.d.sync += [
                window.eq(Cat(self.word, Mux(first, 0, window))),
                place.eq(Mux(first | wraps, 0, place + 1)),
                fresh.eq(first | (fresh & ~wraps)),  # the RAM holds nothing of this stream yet
                first.eq(self.last),
            ]

        # For each alignment, how many of a group's sync bytes have come in order.
        runs = Ram(m, "runs", (GROUP_PACKETS - 1).bit_length(), row)
        placed = delayed(m, self.valid, "placed", reset=True)
        stored = runs.read(place, placed)
        run = delayed(m, Mux(delayed(m, fresh, "was_fresh"), 0, stored), "run")
        plain = delayed(m, window == SYNC_BYTE, "plain", 2)
        inverted = delayed(m, window == INVERTED_SYNC_BYTE, "inverted", 2)
        valid = delayed(m, placed, "valid", SYNC_CLOCKS - 2, reset=True)
        longer = Mux(inverted, 1, Mux(plain & run.any(), run + 1, 0))
        runs.write(delayed(m, place, "run_place", 2), longer, valid)
        found = wire(m, plain & (run == GROUP_PACKETS - 1), "found")
        return valid, delayed(m, self.last, "last", SYNC_CLOCKS - 1), plain | inverted, found

    def _hold(self, m: Module, valid: Value, last: Value, is_sync: Value, found: Value) -> None:
        row, per_byte = self._config.row_words, 8 // self._config.word_bits
        locked = Signal()
        since_sync = Signal(range(row), reset_less=True)
        at_sync = Signal(reset_less=True)
        at_end = Signal(reset_less=True)
        checked_rows = FIRST_PACKET_ROWS + CHECK_LAG - 1
        rows = Signal(range(checked_rows + 1), reset_less=True)
        misses = Signal(range(LOSING_MISSES), reset_less=True)
        doubt = Signal(range(MOST_DOUBT + 1), reset_less=True)

        m.d.sync += self.whole.eq(valid & locked & at_end & (rows >= FIRST_PACKET_ROWS - 1))
        with m.If(valid):
            m.d.sync += [
                since_sync.eq(Mux(at_sync, 1, since_sync + 1)),
                at_sync.eq(since_sync == row - 1),
                at_end.eq(since_sync == row - per_byte - 1),
            ]
            with m.If(locked & at_sync):
                m.d.sync += misses.eq(Mux(is_sync, 0, misses + 1))
                m.d.sync += locked.eq(is_sync | (misses != LOSING_MISSES - 1))
            with m.If(at_end & (rows != checked_rows)):
                m.d.sync += rows.eq(rows + 1)
            with m.Elif(at_end & self.clean):
                m.d.sync += doubt.eq(Mux(doubt < CLEAN_CREDIT, 0, doubt - CLEAN_CREDIT))
            with m.Elif(at_end & (doubt != MOST_DOUBT)):
                m.d.sync += doubt.eq(doubt + 1)
            with m.If(found & (~locked | ((doubt >= YIELDING_DOUBT) & ~at_sync))):
                m.d.sync += [locked.eq(1), since_sync.eq(1), at_sync.eq(0), at_end.eq(0)]
                m.d.sync += [rows.eq(0), misses.eq(0), doubt.eq(0)]
            with m.If(last):
                m.d.sync += locked.eq(0)
