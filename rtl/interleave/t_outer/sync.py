"""The search for DVB-T's sync bytes at every alignment at once, and the lock on one of them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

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
from goldcell.rtl.verilog import noted

SYNC_CLOCKS = 4
"""From a word at the input to the ``whole`` that it causes."""


_SEARCHED = wiring.Signature(dict.fromkeys(("valid", "last", "is_sync", "found"), Out(1)))


class SyncSearch(wiring.Component):
    """Looks for the sync bytes of a group of packets, at every alignment at once.

    Three clocks after a word, it says whether a sync byte ends there, and whether a group does.
    """

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._config = config
        inputs = {"valid": In(1), "word": In(config.word_bits), "last": In(1)}
        super().__init__(inputs | {"searched": Out(_SEARCHED)})

    def elaborate(self, platform: Any) -> Module:
        m, searched = Module(), self.searched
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
        valid = delayed(m, placed, "judged", SYNC_CLOCKS - 2, reset=True)
        longer = Mux(inverted, 1, Mux(plain & run.any(), run + 1, 0))
        runs.write(delayed(m, place, "run_place", 2), longer, valid)
        m.d.comb += [
            searched.valid.eq(valid),
            searched.last.eq(delayed(m, self.last, "ends", SYNC_CLOCKS - 1)),
            searched.is_sync.eq(plain | inverted),
            searched.found.eq(plain & (run == GROUP_PACKETS - 1)),
        ]
        return m


class SyncLock(wiring.Component):
    """Holds one alignment until its sync bytes are lost, or it fails and another is found."""

    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._config = config
        super().__init__({"searched": In(_SEARCHED), "clean": In(1), "whole": Out(1)})
        noted(self.clean, "the packet before the last one passed its check")
        noted(self.whole, "a packet's last word has come")

    def elaborate(self, platform: Any) -> Module:
        m, searched = Module(), self.searched
        valid, last, is_sync, found = (
            searched.valid,
            searched.last,
            searched.is_sync,
            searched.found,
        )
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
        return m
