"""A statically scheduled pipeline that places its own registers.

A datapath is written as operations on :class:`Timed` values, each with a rough delay. Registers go
in wherever the delays would pass ``STAGE_DELAY``, and wherever a value must wait for another. So
every design built here is pipelined by the same rule.

The pipeline takes one item every ``cycles`` clocks. A value may change once for each item or, on
shared hardware, several times. All registers stand still while ``advance`` is low.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value, signed

# Delays are in units of about a nanosecond on an ECP5, routing included.
STAGE_DELAY = 10
GATE, MUX, ADD, MULTIPLY = 1, 2, 4, 8

_FOREVER = 1 << 30


@dataclass(frozen=True, eq=False)
class Timed:
    """A value that is right from clock ``time`` of its item, for ``hold`` clocks.

    A new one comes every ``period`` clocks, ``delay`` after the last register.
    """

    value: Any
    time: int
    hold: int
    period: int
    delay: int = 0
    name: str = "wire"
    needs_reset: bool = False

    @property
    def is_constant(self) -> bool:
        return self.hold == _FOREVER


def signed_up_to(limit: float) -> Shape:
    """The narrowest shape for values from ``-limit`` to ``limit``."""
    return signed(math.ceil(limit).bit_length() + 1)


class Pipeline:
    stage_delay = STAGE_DELAY

    def __init__(self, m: Module, advance: Value, cycles: int) -> None:
        self.m, self.advance, self.cycles = m, advance, cycles
        self._phase = Signal(range(cycles), name="phase")
        self._strobes: dict[tuple[int, int], Value] = {}
        self._registers: dict[tuple[Timed, int], Timed] = {}
        if cycles > 1:
            with m.If(advance):
                m.d.sync += self._phase.eq(self._phase + 1)

    def finish(self) -> None:
        """Call once the datapath is whole."""

    def wire(self, value: Any, name: str, shape: Any = None) -> Signal:
        """Name an expression, so that Amaranth does not copy it to each place that uses it."""
        value = Value.cast(value)
        signal = Signal(value.shape() if shape is None else shape, name=name)
        self.m.d.comb += signal.eq(value)
        return signal

    def constant(self, value: Any, name: str = "constant") -> Timed:
        return Timed(self.wire(value, name), 0, _FOREVER, self.cycles, name=name)

    def decoded(self, function: Callable[[Value], Value], value: Value) -> Value:
        """``function(value)``, for a control signal whose delay no ``cost`` allows for."""
        return function(value)

    def clocks_since(self, time: int) -> Value:
        """Counts from 0 at clock ``time`` of each item."""
        return self.wire(self._phase - time % self.cycles, "clock", len(self._phase))

    def strobe(self, time: int, period: int | None = None) -> Value:
        """High when the pipeline moves on from clock ``time``, and every ``period`` clocks."""
        period = period or self.cycles
        place = time % period, period
        if place not in self._strobes:
            due = self._phase[: period.bit_length() - 1] == time % period
            self._strobes[place] = (
                self.wire(self.advance & due, "load") if period > 1 else self.advance
            )
        return self._strobes[place]

    def register(self, x: Timed, time: int | None = None) -> Timed:
        """``x`` as captured at clock ``time``, by default its first."""
        time = x.time if time is None else time
        if (x, time) not in self._registers:
            held = Signal(
                x.value.shape(), name=f"{x.name}_t{time + 1}", reset_less=not x.needs_reset
            )
            load = self.strobe(time, x.period)
            with self.m.If(load):
                self.m.d.sync += held.eq(x.value)
            self._registers[x, time] = replace(x, value=held, time=time + 1, hold=x.period, delay=0)
        return self._registers[x, time]

    def _needs_register(self, x: Timed, cost: int, span: int) -> bool:
        return x.hold < span or (x.delay > 0 and x.delay + cost > self.stage_delay)

    def align(self, xs: Sequence[Timed], cost: int = 0, period: int | None = None) -> list[Timed]:
        """All of ``xs`` at one clock, each leaving room for ``cost`` and lasting through the steps
        of the fastest."""
        period = period or min(x.period for x in xs)
        spans = [x.period - period + 1 for x in xs]
        time = max(
            x.time + self._needs_register(x, cost, n) for x, n in zip(xs, spans, strict=True)
        )
        aligned = []
        for x, span in zip(xs, spans, strict=True):
            while x.time + x.hold < time + span or self._needs_register(x, cost, span):
                x = self.register(x, min(x.time + x.hold, time) - 1)
            hold = min(x.time + x.hold - time - span + 1, period)
            aligned.append(replace(x, time=time, hold=hold, period=period))
        return aligned

    def apply(
        self, operation: Callable[..., Any], *xs: Timed, cost: int, name: str, shape: Any = None
    ) -> Timed:
        if all(x.is_constant for x in xs):
            return self.constant(self.wire(operation(*(x.value for x in xs)), name, shape), name)
        aligned = self.align(xs, cost)
        return Timed(
            self.wire(operation(*(x.value for x in aligned)), name, shape),
            aligned[0].time,
            min(x.hold for x in aligned),
            aligned[0].period,
            max(x.delay for x in aligned) + cost,
            name,
        )

    def step_counter(self, after: Sequence[Timed], steps: int) -> Timed:
        """Counts ``steps`` in each item, from when all of ``after`` can last through them."""
        period = self.cycles // steps
        time = self.align(after, MUX, period)[0].time
        step = self.wire(self.clocks_since(time)[period.bit_length() - 1 :], "step")
        return Timed(step, time, period, period, GATE if steps > 1 else 0, "step")

    def accumulate(self, combine: Callable[[Value, Value], Value], x: Timed, cost: int) -> Timed:
        """Combine the values that ``x`` takes during each item."""
        if x.period == self.cycles:
            return x
        (x,) = self.align([x], cost + GATE)
        total = Signal(x.value.shape(), name=f"{x.name}_total", reset_less=True)
        first, load = self.clocks_since(x.time) == 0, self.strobe(x.time, x.period)
        updated = Mux(first, x.value, combine(total, x.value))
        with self.m.If(load):
            self.m.d.sync += total.eq(updated)
        return Timed(total, x.time + self.cycles - x.period + 1, x.period, self.cycles, 0, x.name)

    def share(self, unit: Callable[[Timed], Timed], xs: Sequence[Timed]) -> list[Timed]:
        """``unit`` of each of ``xs``, on one copy of the hardware if there are clocks enough."""
        steps = 1 << (len(xs) - 1).bit_length()
        if steps == 1 or steps > self.cycles:
            return [unit(x) for x in xs]

        def in_turn(step: Value, *values: Value) -> Value:
            chosen = values[-1]
            for index, value in enumerate(values[:-1]):
                chosen = Mux(step == index, value, chosen)
            return chosen

        result = unit(self.apply(in_turn, self.step_counter(xs, steps), *xs, cost=MUX, name="turn"))
        return [
            replace(result, time=result.time + index * result.period, period=self.cycles)
            for index in range(len(xs))
        ]

    def iterate(
        self,
        update: Callable[[Value, list[Value]], list[Value]],
        start: Sequence[Timed],
        shapes: Sequence[Shape],
        count: int,
        cost: int,
    ) -> list[Timed]:
        """Apply ``update(iteration, state)`` ``count`` times, once a clock, in place."""
        start = self.align(start, cost + MUX)
        time = start[0].time
        iteration = self.clocks_since(time)
        first = self.wire(self.decoded(lambda x: x == 0, iteration), "first")
        state = [
            Signal(shape, name=f"{x.name}_loop", reset_less=True)
            for x, shape in zip(start, shapes, strict=True)
        ]
        current = [
            self.wire(Mux(first, x.value, held), x.name, held.shape())
            for x, held in zip(start, state, strict=True)
        ]
        updated = update(iteration, current)
        with self.m.If(self.advance & (iteration < count) if count < self.cycles else self.advance):
            self.m.d.sync += [held.eq(new) for held, new in zip(state, updated, strict=True)]
        return [
            Timed(held, time + count, self.cycles - count + 1, self.cycles, 0, x.name)
            for x, held in zip(start, state, strict=True)
        ]
