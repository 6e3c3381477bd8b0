"""Jobs of one kind that share as few copies of their hardware as the clocks allow.

Unlike in :meth:`Pipeline.share`, an operand need be right only at its own job's step. So when the
jobs of one unit feed the next in the same order, they stream through with no multiplexer or
register.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from amaranth import Const, Shape, Signal, Value

from goldcell.rtl.lib.operators import selected, table_bit
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed

Job = Mapping[str, Timed]
"""Its operands, by name."""


@dataclass(frozen=True)
class Unit:
    """One copy of the hardware."""

    name: str
    """What the names of its signals begin with."""
    jobs: range
    step: Timed
    """Counts its jobs from 0."""


Build = Callable[[Unit, Job], Sequence[Timed]]


def _lateness(x: Timed, time: int) -> int:
    return max(time - (x.time + x.hold - 1), 0)


class _Feeder:
    """Brings one operand of each job to the unit, at that job's clock."""

    def __init__(self, pipe: Pipeline, start: int, pace: int, step: Signal) -> None:
        self._pipe, self._start, self._pace, self._step = pipe, start, pace, step
        self._delayed: dict[int, Signal] = {}
        self._lines: dict[tuple[bool, ...], Signal] = {}

    def _line(self, at: tuple[bool, ...]) -> Value:
        """High in these steps, and named after them."""
        if at not in self._lines:
            runs = re.finditer("1+", "".join(str(int(bit)) for bit in at))
            steps = (f"{x.start()}" + f"to{x.end() - 1}" * (len(x[0]) > 1) for x in runs)
            name = f"{self._step.name}_is{'or'.join(steps)}"
            self._lines[at] = self._pipe.wire(table_bit(self._step, at), name)
        return self._lines[at]

    def _one_clock_later(self, value: Value, name: str) -> Value:
        if id(value) not in self._delayed:
            self._delayed[id(value)] = later = Signal(value.shape(), name=name, reset_less=True)
            with self._pipe.m.If(self._pipe.advance):
                self._pipe.m.d.sync += later.eq(value)
        return self._delayed[id(value)]

    def _source(self, x: Timed, time: int, alike: int) -> Timed:
        """``alike`` operands come late by as much from one signal, and may share a delay line."""
        late = _lateness(x, time)
        if 0 < late < alike:
            value = x.value
            for clocks in range(1, late + 1):
                value = self._one_clock_later(value, f"{x.value.name}_d{clocks}")
            return replace(x, value=value, delay=0)
        while _lateness(x, time):
            x = self._pipe.register(x, x.time + x.hold - 1)
        return x

    def operand(self, xs: Sequence[Timed], name: str) -> Timed:
        times = [self._start + index * self._pace for index in range(len(xs))]
        kinds = [(id(x.value), _lateness(x, time)) for x, time in zip(xs, times, strict=True)]
        sources = [
            self._source(x, time, len({y for y, k in zip(xs, kinds, strict=True) if k == kind}))
            for x, time, kind in zip(xs, times, kinds, strict=True)
        ]
        values = {id(x.value): x.value for x in sources}
        value, delay = sources[0].value, max(x.delay for x in sources)
        if len(values) > 1:
            signed = [x.value.shape().signed for x in sources]
            width = max(
                len(x.value) + (any(signed) > own) for x, own in zip(sources, signed, strict=True)
            )
            lines = {own: self._line(tuple(id(x.value) == own for x in sources)) for own in values}
            value = self._pipe.wire(selected(lines, values), name, Shape(width, any(signed)))
            # One late bit, against others that come from registers, merges into the gate it feeds.
            merges = width == 1 and len({id(x.value) for x in sources if x.delay}) <= 1
            delay += 0 if merges else MUX + (len(values) > 4)
        return Timed(value, self._start, 1, self._pace, delay, name)


def _on_one_unit(
    pipe: Pipeline, build: Build, name: str, jobs: Mapping[str, Job], own: range
) -> list[Sequence[Timed]]:
    names = [list(jobs)[index] for index in own]
    if len(own) == 1:
        return [build(Unit(names[0], own, pipe.constant(Const(0, 0))), jobs[names[0]])]
    pace = pipe.cycles >> (len(own) - 1).bit_length()

    def in_time(column: list[Timed]) -> list[Timed]:
        needs_mux = len({id(x.value) for x in column}) > 1
        too_slow = pipe.stage_delay - MUX
        return [
            pipe.register(x) if needs_mux and len(x.value) > 1 and x.delay >= too_slow else x
            for x in column
        ]

    columns = {key: in_time([jobs[job][key] for job in names]) for key in jobs[names[0]]}
    start = max(x.time - index * pace for xs in columns.values() for index, x in enumerate(xs))
    step = pipe.wire(pipe.clocks_since(start)[pace.bit_length() - 1 :], f"{name}_step")
    pipe.explain(f"{name} is one unit, which makes {', '.join(names)} in steps 0, 1 and on.")
    feeder = _Feeder(pipe, start, pace, step)
    unit = Unit(name, own, Timed(step, start, pace, pace, 1, step.name))
    results = build(unit, {k: feeder.operand(xs, f"{name}_in_{k}") for k, xs in columns.items()})
    return [
        [
            replace(
                x, time=x.time + n * pace, period=pipe.cycles, name=job + x.name.removeprefix(name)
            )
            for x in results
        ]
        for n, job in enumerate(names)
    ]


def time_shared(
    pipe: Pipeline, build: Build, jobs: Mapping[str, Job], name: str
) -> list[Sequence[Timed]]:
    """Each job's results. A unit has the name of its job, or ``name`` if it has several."""
    units = -(-len(jobs) // pipe.cycles)
    results = []
    for n in range(units):
        own = range(n * len(jobs) // units, (n + 1) * len(jobs) // units)
        results += _on_one_unit(pipe, build, f"{name}_unit{n}" if units > 1 else name, jobs, own)
    return results
