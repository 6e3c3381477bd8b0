"""The search for the continual pilots."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.plan import SEARCH_BINS, SECTOR_BITS
from goldcell.rtl.frontend.t_carriers.polar import SIZE_CLOCKS, size_of
from goldcell.rtl.lib.operators import negate_if, table_entry
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire

GATHER_CLOCKS = 5
_ENTRY = data.StructLayout({"sector": SECTOR_BITS, "i": signed(6), "q": signed(6)})
_SHIFT = signed(max(plan.MOST_SHIFTS).bit_length() + 1)


class PilotSearch(wiring.Component):
    """Finds the offset in whole carriers, and any inversion.

    For each of the middle bins it sums the phasors of its turns from symbol to symbol. It then
    tries the continual pilots' pattern at every shift, straight and mirrored.
    """

    def __init__(self) -> None:
        inputs = dict.fromkeys(("fft", "valid", "sums", "starts"), In(1)) | {
            "sector": In(SECTOR_BITS)
        }
        outputs = dict.fromkeys(("done", "is_found", "inverted"), Out(1))
        super().__init__(inputs | outputs | {"shift": Out(_SHIFT)})

    def _gather(self, m: Module, ram: Ram, index: Value, found: Any) -> None:
        sector = delayed(m, self.sector, "sector", 3)
        turn = wire(m, sector - found.sector, "turn", SECTOR_BITS)
        last = delayed(m, found.as_value(), "last")
        entry = Signal(_ENTRY)
        m.d.comb += entry.sector.eq(delayed(m, sector, "sector"))
        for part, lag in (("i", 0), ("q", len(plan.SECTOR_COSINES) // 4)):
            table = [x % 8 for x in plan.SECTOR_COSINES[-lag:] + plan.SECTOR_COSINES[:-lag]]
            term = delayed(m, table_entry(turn, table).as_signed(), f"term_{part}")
            m.d.comb += entry[part].eq(Mux(self.sums, data.View(_ENTRY, last)[part] + term, 0))
        writes = delayed(m, self.valid, "writes", GATHER_CLOCKS - 1, reset=True)
        ram.write(delayed(m, index, "index", GATHER_CLOCKS - 1), entry, writes)

    def elaborate(self, platform: Any) -> Module:
        m, pilots = Module(), [plan.searched_pilots(fft) for fft in range(2)]
        index = Signal(range(SEARCH_BINS))
        m.d.sync += index.eq(index + self.valid)
        scanning = Signal()
        pilot = Signal(range(max(map(len, pilots))))
        shift = Signal(_SHIFT, reset_less=True)
        mirrored = Signal()
        most = Mux(self.fft, *plan.MOST_SHIFTS[::-1])
        at_end = wire(m, pilot == Mux(self.fft, *(len(x) - 1 for x in pilots[::-1])), "at_end")
        wraps = wire(m, at_end & (shift == most), "wraps")
        with m.If(scanning):
            m.d.sync += [pilot.eq(Mux(at_end, 0, pilot + 1)), shift.eq(shift + at_end)]
            with m.If(wraps):
                m.d.sync += [shift.eq(-most), mirrored.eq(1), scanning.eq(~mirrored)]
        with m.If(self.starts):
            m.d.sync += [scanning.eq(1), shift.eq(-most)]

        tables = (table_entry(pilot, [x % SEARCH_BINS for x in own]) for own in pilots[::-1])
        offset = delayed(m, Mux(self.fft, *tables), "offset")
        trial = delayed(m, Cat(shift, mirrored), "trial")
        looks = delayed(m, scanning, "looks", reset=True)
        place = negate_if(trial[-1], offset.as_signed()) + trial[:-1].as_signed() + SEARCH_BINS // 2
        address = delayed(m, Mux(looks, place[: len(index)], index), "address")
        ram = Ram(m, "bins", _ENTRY.size, SEARCH_BINS)
        reads = delayed(m, looks | self.valid, "reads", reset=True)
        found = data.View(_ENTRY, delayed(m, ram.read(address, reads), "found"))
        self._gather(m, ram, index, found)

        size, clocks = size_of(m, found.i, found.q, "size"), 4 + SIZE_CLOCKS
        adds = delayed(m, looks, "adds", clocks - 1, reset=True)
        weighs = delayed(m, at_end, "weighs", clocks + 1, reset=True)
        score = Signal(range(40 * max(map(len, pilots))))
        best = Signal.like(score)
        with m.If(adds):
            m.d.sync += score.eq(Mux(weighs, 0, score) + size)
        held = Cat(register_behind(m, self.shift), register_behind(m, self.inverted))
        trial = delayed(m, trial, "trial", clocks)
        with m.If(weighs & (score > best)):
            m.d.sync += [best.eq(score), held.eq(trial)]
        with m.If(delayed(m, wraps & mirrored, "ends", clocks + 1, reset=True)):
            m.d.sync += self.done.eq(1)
        least = Mux(self.fft, *(plan.PILOT_THRESHOLD * len(x) for x in pilots[::-1]))
        m.d.comb += self.is_found.eq(best >= least)
        return m
