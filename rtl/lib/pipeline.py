"""A statically scheduled pipeline that places its own registers.

A datapath is written as operations on :class:`Timed` values, each with a rough delay. Registers go
in wherever the delays would pass ``STAGE_DELAY``, and wherever a value must wait for another. So
every design built here is pipelined by the same rule.

The pipeline takes one item every ``cycles`` clocks. A value may change once for each item or, on
shared hardware, several times. All registers stand still while ``advance`` is low.

The schedule spans the whole datapath, and a :func:`section` only says which sub-module an operation
lies in. A register lies in the first section that needs it, and ``x_s3`` is ``x`` in stage 3.
"""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed

from goldcell.rtl import verilog
from goldcell.rtl.lib.storage import wire

# Delays are in units of about a nanosecond on an ECP5, routing included.
STAGE_DELAY = 10
GATE, MUX, ADD, MULTIPLY = 1, 2, 4, 8
COMPARE = ADD + GATE  # and choose

_FOREVER = 1 << 30

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Timed:
    """A value that is right from clock ``time`` of its item, for ``hold`` clocks.

    A new one comes every ``period`` clocks, ``delay`` after the last register.
    """

    value: Any
    time: int
    hold: int
    period: int
    delay: int
    name: str
    """What its registers are called after."""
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
        self._top = m
        self._sections: dict[str, Module] = {}
        self._homes: dict[int, tuple[Module, int]] = {}  # each result's section and stage, by id
        self._phase = Signal(range(cycles), name="phase")
        self._counters: dict[int, Value] = {0: self._phase}
        self._strobes: dict[tuple[int, int], Value] = {}
        self._registers: dict[tuple[int, int, int], tuple[Value, Signal]] = {}
        self._captured: dict[tuple[Timed, int], Timed] = {}
        if cycles > 1:
            with self.sequencer.If(advance):
                self.sequencer.d.sync += self._phase.eq(self._phase + 1)

    def finish(self) -> None:
        """Call once the datapath is whole."""

    @contextmanager
    def section(self, name: str, comment: str | None) -> Iterator[Module]:
        """Build in the sub-module of this name. Its ports are the signals that cross its edge."""
        if name not in self._sections:
            self._sections[name] = verilog.section(self._top, name, comment or "")
        outer, self.m = self.m, self._sections[name]
        yield self.m
        self.m = outer

    def explain(self, paragraph: str) -> None:
        """Add to the comment of the section in hand."""
        self.m.__doc__ = f"{inspect.cleandoc(vars(self.m).get('__doc__', ''))}\n\n{paragraph}"

    def _read(self, x: Timed) -> None:
        """A wire that another section reads says there which stage it is in."""
        home, stage = self._homes.get(id(x.value), (self.m, 0))
        if home is not self.m:
            verilog.noted(x.value, f"stage {stage}")

    @property
    def sequencer(self) -> Module:
        comment = f"""Counts the {self.cycles} clocks of a word, which are its phases.

        phase2of4 is high when the pipeline moves on from phase 2 of every 4, and since_phase2
        counts from 0 at phase 2. Stage n of the pipeline is phase n modulo {self.cycles}. Once the
        last word has left, awake falls and everything stands still."""
        with self.section("sequencer", comment) as m:
            return m

    def wire(self, value: Any, name: str, shape: Any = None) -> Signal:
        return wire(self.m, Value.cast(value), name, shape)

    def constant(self, value: Value, name: str = "constant") -> Timed:
        return Timed(value, 0, _FOREVER, self.cycles, 0, name)

    def named(self, x: Timed, name: str) -> Timed:
        return self.apply(lambda value: value, x, cost=0, name=name)

    def decoded(self, function: Callable[[Value], Value], value: Value, name: str) -> Value:
        """``function(value)``, for a control signal whose delay no ``cost`` allows for."""
        decoded = function(value)
        return decoded if isinstance(decoded, Const) else self.wire(decoded, name)

    def _counter(self, start: int) -> Value:
        return wire(self.sequencer, self._phase - start, f"since_phase{start}", len(self._phase))

    def clocks_since(self, time: int) -> Value:
        """Counts from 0 at clock ``time`` of each item."""
        if (start := time % self.cycles) not in self._counters:
            self._counters[start] = self._counter(start)
        return self._counters[start]

    def strobe(self, time: int, period: int | None = None) -> Value:
        """High when the pipeline moves on from clock ``time``, and every ``period`` clocks."""
        period = period or self.cycles
        if period == 1:
            return self.advance
        if (place := (time % period, period)) not in self._strobes:
            due = self._phase[: period.bit_length() - 1] == time % period
            name = f"phase{time % period}of{period}"
            self._strobes[place] = wire(self.sequencer, self.advance & due, name)
        return self._strobes[place]

    def register(self, x: Timed, time: int | None = None) -> Timed:
        """``x`` as captured at clock ``time``, by default its first."""
        time = x.time if time is None else time
        self._read(x)
        if (place := (id(x.value), time, x.period)) not in self._registers:
            held = Signal(
                x.value.shape(), name=f"{x.name}_s{time + 1}", reset_less=not x.needs_reset
            )
            load = self.strobe(time, x.period)
            with self.m.If(load):
                self.m.d.sync += held.eq(x.value)
            self._registers[place] = x.value, held  # the first keeps its id taken
        later = replace(x, value=self._registers[place][1], time=time + 1, hold=x.period, delay=0)
        return self._captured.setdefault((x, time), later)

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
            self._read(x)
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
        value = self.wire(operation(*(x.value for x in aligned)), name, shape)
        time, hold, period = aligned[0].time, min(x.hold for x in aligned), aligned[0].period
        self._homes[id(value)] = self.m, time
        return Timed(value, time, hold, period, max(x.delay for x in aligned) + cost, name)

    def step_counter(self, after: Sequence[Timed], steps: int, name: str) -> Timed:
        """Counts ``steps`` in each item, from when all of ``after`` can last through them."""
        period = self.cycles // steps
        time = self.align(after, MUX, period)[0].time
        step = self.wire(self.clocks_since(time)[period.bit_length() - 1 :], name)
        return Timed(step, time, period, period, GATE if steps > 1 else 0, name)

    def accumulate(
        self, combine: Callable[[Value, Value], Value], x: Timed, cost: int, name: str
    ) -> Timed:
        """Combine the values that ``x`` takes during each item."""
        if x.period == self.cycles:
            return self.named(x, name)
        (x,) = self.align([x], cost + GATE)
        total = Signal(x.value.shape(), name=name, reset_less=True)
        first, load = self.clocks_since(x.time) == 0, self.strobe(x.time, x.period)
        updated = Mux(first, x.value, combine(total, x.value))
        with self.m.If(load):
            self.m.d.sync += total.eq(updated)
        return Timed(total, x.time + self.cycles - x.period + 1, x.period, self.cycles, 0, name)

    def share(
        self, unit: Callable[[Timed, str], Timed], xs: Mapping[str, Timed], name: str
    ) -> list[Timed]:
        """``unit`` of each of ``xs``, by the name of its result. If there are clocks enough, they
        go through one copy of the hardware, which is called ``name``."""
        steps, operands = 1 << (len(xs) - 1).bit_length(), list(xs.values())
        if steps == 1 or steps > self.cycles:
            return [unit(x, own) for own, x in xs.items()]

        def multiplexed(step: Value, *values: Value) -> Value:
            chosen = values[-1]
            for index, value in enumerate(values[:-1]):
                chosen = Mux(step == index, value, chosen)
            return chosen

        self.explain(f"{name} is one unit, which makes {', '.join(xs)} in steps 0, 1 and on.")
        step = self.step_counter(operands, steps, f"{name}_step")
        result = unit(self.apply(multiplexed, step, *operands, cost=MUX, name=f"{name}_in"), name)
        return [
            replace(result, time=result.time + index * result.period, period=self.cycles, name=own)
            for index, own in enumerate(xs)
        ]

    def iterate(
        self,
        update: Callable[[Value, list[Value]], list[Value]],
        start: Sequence[Timed],
        shapes: Mapping[str, Shape],
        count: int,
        cost: int,
    ) -> list[Timed]:
        """Apply ``update(iteration, state)`` ``count`` times, once a clock, in place.

        ``shapes`` are those of the state's registers, by name.
        """
        start = self.align(start, cost + MUX)
        time = start[0].time
        iteration = self.clocks_since(time)
        first = self.decoded(lambda x: x == 0, iteration, f"{next(iter(shapes))}_starts")
        state = [Signal(shape, name=name, reset_less=True) for name, shape in shapes.items()]
        current = [
            self.wire(Mux(first, x.value, held), f"{held.name}_in", held.shape())
            for x, held in zip(start, state, strict=True)
        ]
        updated = update(iteration, current)
        with self.m.If(self.advance & (iteration < count) if count < self.cycles else self.advance):
            self.m.d.sync += [held.eq(new) for held, new in zip(state, updated, strict=True)]
        hold = self.cycles - count + 1
        return [Timed(held, time + count, hold, self.cycles, 0, held.name) for held in state]


def section(
    build: Callable[Concatenate[Pipeline, P], R],
) -> Callable[Concatenate[Pipeline, P], R]:
    """What ``build`` makes is a sub-module of its name, with its docstring as the comment."""

    @wraps(build)
    def in_section(pipe: Pipeline, /, *args: P.args, **kwargs: P.kwargs) -> R:
        with pipe.section(build.__name__.strip("_"), build.__doc__):
            return build(pipe, *args, **kwargs)

    return in_section
