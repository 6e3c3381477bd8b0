"""The equaliser's store of symbols, and the order in which it is read."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.plan import (
    DELAY_BITS,
    GROUP,
    PILOT_PERIOD,
    PILOT_SPACING,
    ROTATOR_FRAC_BITS,
    carriers_of,
)
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.plan import DELAY_SYMBOLS, TAPS
from goldcell.rtl.frontend.rotator import PRODUCT_CLOCKS, TABLE_CLOCKS, Rotator, point_of
from goldcell.rtl.frontend.t_carriers.phases import times_small
from goldcell.rtl.frontend.t_carriers.walk import CarrierWalk, advanced, by_fft, reference_sequence
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import Ram, delayed, wire

SLOTS = 4
"""Clocks of a step. The first three fetch a later pilot, an earlier one and a carrier."""
PLACES = PILOT_SPACING * (TAPS - 1) + 1
PILOT_CLOCKS = 4 + TABLE_CLOCKS + PRODUCT_CLOCKS + 2
"""From a step's start to its pilot and its carrier."""
INDEX = range(carriers_of(1).count)
TURN = data.StructLayout({"common": DELAY_BITS, "origin": DELAY_BITS})
SYMBOL = data.StructLayout(
    {
        "fft": 1,
        "guard": 2,
        "phase": 2,
        "number": 4,
        "earlier": 2,
        "later": 2,
        "centre": DELAY_BITS,
        "filter": 3,
    }
)
"""The one being equalised. ``earlier`` and ``later`` count the others of its run, up to 3."""
KIND = data.StructLayout(
    dict.fromkeys(("is_cell", "is_last_cell", "is_tps", "is_scattered", "opens_group", "ends"), 1)
)


class Sequencer(wiring.Component):
    """Steps through a symbol: first the filter's pilots, and then each carrier.

    A carrier's step also loads a pilot, if the filter's window must slide. It waits for room.
    """

    def __init__(self) -> None:
        inputs = {"symbol": In(SYMBOL), "starts": In(1), "has_room": In(1)}
        outputs = {"slots": Out(SLOTS), "loads": Out(1), "gives": Out(1), "kind": Out(KIND)}
        outputs |= {"place": Out(range(PLACES)), "index": Out(INDEX), "sign": Out(1)}
        outputs |= {"pilot": Out(range(carriers_of(1).pilots)), "pilot_sign": Out(1)}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, symbol, kind = Module(), self.symbol, self.kind
        m.submodules.walk = walk = CarrierWalk()
        sequence = reference_sequence("pilots_sequence")
        has_pilots = Signal()
        running = Signal()
        is_last, steps = self.slots[-1], self.gives & self.slots[-1]
        m.d.comb += [walk.fft.eq(symbol.fft), walk.restarts.eq(self.starts), walk.steps.eq(steps)]
        own = table_entry(symbol.phase, range(0, GROUP, PILOT_SPACING))
        is_scattered = wire(m, walk.place == own, "is_scattered")
        m.d.comb += [
            kind.is_cell.eq(~(is_scattered | walk.is_continual | walk.is_tps)),
            kind.is_last_cell.eq(walk.before_end),
            kind.is_tps.eq(walk.is_tps),
            kind.is_scattered.eq(is_scattered & ~walk.at_end),
            kind.opens_group.eq((walk.place == 0) & ~walk.at_end),
            kind.ends.eq(walk.at_end),
            self.index.eq(walk.index),
            self.sign.eq(walk.sign & is_scattered),
            self.pilot_sign.eq(sequence[0]),
        ]
        goes_on = running & ~(steps & walk.at_end)
        m.d.sync += self.slots.eq(Cat(goes_on & self.has_room & ~self.slots[:-1].any(), self.slots))
        middle = PILOT_SPACING * (TAPS // 2 - 1)
        with m.If(is_last):
            m.d.sync += [running.eq(goes_on), self.loads.eq(0)]
            with m.If(self.loads):
                m.d.sync += [
                    self.pilot.eq(self.pilot + 1),
                    sequence.eq(advanced(sequence, PILOT_SPACING)),
                ]
                m.d.sync += has_pilots.eq(self.pilot != by_fft(symbol.fft, lambda x: x.pilots - 1))
            with m.If(~self.gives):
                m.d.sync += [self.loads.eq(1), self.gives.eq(self.pilot == TAPS - 2)]
            with m.Elif(has_pilots & (self.place == middle + PILOT_SPACING - 1)):
                m.d.sync += [self.loads.eq(1), self.place.eq(middle)]
            with m.Else():
                m.d.sync += self.place.eq(self.place + 1)
        with m.If(self.starts):
            m.d.sync += [running.eq(1), self.loads.eq(1), self.gives.eq(0), self.place.eq(0)]
            m.d.sync += [self.pilot.eq(0), sequence.eq(sequence.init)]
        return m


class Reader(wiring.Component):
    """Holds four symbols and the last pilot of each pilot carrier.

    It rotates what it reads by that symbol's common phase and by the filter's centre, and draws a
    line in time through each pilot carrier.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self._config, point = config, point_of(config.input_bits)
        write = {"writes": In(1), "bank": In(2), "address": In(INDEX), "written": In(point)}
        inputs = {"symbol": In(SYMBOL), "pushes": In(1), "turn": In(TURN), "starts": In(1)}
        outputs = {"has_pilot": Out(1), "pilot": Out(point_of(config.channel_format.width))}
        outputs |= {"carrier": Out(point_of(config.input_bits + 1)), "has_room": In(1)}
        outputs |= {"gives": Out(1), "kind": Out(KIND), "place": Out(range(PLACES))}
        super().__init__(write | inputs | outputs)

    def _fetch(self, m: Module, order: Sequencer, age: Value, lead: Value, index: Value) -> Value:
        """The carrier of this slot, four clocks later."""
        slots, width = order.slots, len(self.written.as_value())
        fetches = delayed(m, slots[0] & order.loads | slots[2] & order.gives, "fetches", reset=True)
        bank, words = delayed(m, (self.symbol.number + lead)[:2], "bank"), []
        for number in range(PILOT_PERIOD):
            ram = Ram(m, f"symbol{number}", width, len(INDEX))
            ram.write(self.address, self.written, self.writes & (self.bank == number))
            words.append(delayed(m, ram.read(index, fetches & (bank == number)), f"word{number}"))
        pilots = Ram(m, "earlier_pilots", width, carriers_of(1).pilots)
        pilot = delayed(m, order.pilot, "pilot")
        recalls = delayed(m, slots[1] & order.loads & age.any(), "recalls", reset=True)
        earlier = delayed(m, pilots.read(pilot, recalls), "earlier")
        stored = Array(words)[delayed(m, bank, "bank", 2)]
        fetched = delayed(m, Mux(delayed(m, recalls, "is_earlier", 2), earlier, stored), "fetched")
        keeps = delayed(m, slots[0] & order.loads & ~age.any(), "keeps", 4, reset=True)
        # The pilot's number stays for its whole step, and so here for one clock more.
        pilots.write(pilot, fetched, keeps)
        return fetched

    def _phase(self, m: Module, order: Sequencer, lead: Value, index: Value) -> Value:
        """Four clocks later."""
        turns = [
            Signal(TURN, name=f"turn{n}", reset_less=True) for n in range(2 * DELAY_SYMBOLS + 1)
        ]
        with m.If(self.pushes):
            m.d.sync += [
                old.eq(new) for old, new in zip(turns, [*turns[1:], self.turn], strict=True)
            ]
        chosen = delayed(m, (lead + DELAY_SYMBOLS)[:3], "chosen")
        turn = data.View(TURN, delayed(m, Array(x.as_value() for x in turns)[chosen], "own_turn"))
        offset = delayed(
            m, (index - by_fft(self.symbol.fft, lambda x: x.middle))[:DELAY_BITS], "offset"
        )
        delay = (turn.origin - self.symbol.centre)[:DELAY_BITS]
        ramp = delayed(m, (offset * delay)[:DELAY_BITS], "ramp")
        sign = delayed(m, Mux(order.slots[2], order.sign, order.pilot_sign), "sign", 3)
        phase = ramp + delayed(m, turn.common, "common") + sign.shift_left(DELAY_BITS - 1)
        return delayed(m, phase[:DELAY_BITS], "phase")

    def elaborate(self, platform: Any) -> Module:
        m, config, symbol = Module(), self._config, self.symbol
        m.submodules.order = order = Sequencer()
        m.submodules.rotator = rotator = Rotator(config.input_bits, DELAY_BITS, ROTATOR_FRAC_BITS)
        slots = order.slots
        m.d.comb += [
            order.symbol.eq(symbol),
            order.starts.eq(self.starts),
            order.has_room.eq(self.has_room),
        ]
        m.d.comb += [
            self.gives.eq(slots[0] & order.gives),
            self.kind.eq(order.kind),
            self.place.eq(order.place),
        ]

        # Symbols since this pilot carrier's last pilot, and until its next.
        age = wire(m, symbol.phase - order.pilot[:2], "age", 2)
        until = wire(m, -age, "until", 2)
        lead = wire(m, Mux(slots[0], until, Mux(slots[1], -age, 0)), "lead", signed(3))
        index = Mux(slots[2], order.index, order.pilot + order.pilot.shift_left(1))
        index = delayed(m, index[: len(order.index)], "index")
        fetched = self._fetch(m, order, age, lead, index)
        m.d.comb += [
            rotator.phase.eq(self._phase(m, order, lead, index)),
            rotator.reads.eq(delayed(m, slots[:3].any(), "rotates", 4, reset=True)),
            rotator.sample.eq(delayed(m, fetched, "fetched", TABLE_CLOCKS)),
            self.carrier.eq(rotator.rotated),
        ]

        has_earlier, has_later = age.any() & (age <= symbol.earlier), until <= symbol.later
        later = Mux(has_later, Mux(has_earlier, age, PILOT_PERIOD), 0)
        earlier = Mux(has_earlier, Mux(has_later, until, PILOT_PERIOD), 0)
        weight = delayed(m, Mux(slots[0], later, earlier), "weight", PILOT_CLOCKS - 2)
        for part in "iq":
            term = times_small(rotator.rotated[part], weight)[: config.channel_format.width]
            term = delayed(m, term.as_signed(), f"term_{part}")
            m.d.comb += self.pilot[part].eq(delayed(m, term, f"later_term_{part}") + term)
        loads = slots[0] & order.loads
        m.d.comb += self.has_pilot.eq(delayed(m, loads, "loads", PILOT_CLOCKS, reset=True))
        return m
