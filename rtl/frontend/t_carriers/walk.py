"""DVB-T's carrier map."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.plan import GROUP, Carriers, carriers_of

_SEQUENCE_BITS = 11


def by_fft(fft: Value, value: Callable[[Carriers], Any]) -> Value:
    return Mux(fft, value(carriers_of(1)), value(carriers_of(0)))


def reference_sequence(name: str) -> Signal:
    """Its lowest bit is a pilot's sign."""
    return Signal(_SEQUENCE_BITS, name=name, init=(1 << _SEQUENCE_BITS) - 1)


def advanced(sequence: Value, carriers: int) -> Value:
    return Cat(sequence[carriers:], sequence[:carriers] ^ sequence[2 : 2 + carriers])


class CarrierWalk(wiring.Component):
    """Steps through a symbol's carriers, and says what each is. 8K repeats the map of 2K."""

    def __init__(self) -> None:
        flags = dict.fromkeys(("is_tps", "before_end", "at_end", "sign"), Out(1))
        places = {"index": Out(range(carriers_of(1).count)), "place": Out(range(GROUP))}
        inputs = dict.fromkeys(("fft", "steps", "restarts"), In(1))
        super().__init__(inputs | places | flags | {"is_continual": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m, small = Module(), carriers_of(0)
        ahead = Signal(range(small.count), init=1)
        sequence = reference_sequence("sequence")
        m.d.comb += self.sign.eq(sequence[0])
        following = (
            (self.index, self.index + 1),
            (self.place, Mux(self.place == GROUP - 1, 0, self.place + 1)),
            (ahead, Mux(ahead == small.count - 1, 1, ahead + 1)),
            (sequence, advanced(sequence, 1)),
            (self.is_continual, ahead.matches(*small.continual[1:])),
            (self.is_tps, ahead.matches(*small.tps)),
            (self.before_end, self.index == by_fft(self.fft, lambda x: x.count - 3)),
            (self.at_end, self.before_end),
        )
        with m.If(self.restarts):
            m.d.sync += [register.eq(register.init) for register, _ in following]
        with m.Elif(self.steps):
            m.d.sync += [register.eq(value) for register, value in following]
        return m
