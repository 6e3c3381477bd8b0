"""Jobs of one kind that take turns on as few copies of their hardware as the clocks allow.

Unlike :meth:`Pipeline.share`, an operand need be right only at its own turn. So when the jobs of
one unit feed the next in the same order, they stream through with no multiplexer or register.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from amaranth import Const, Shape, Signal, Value

from goldcell.rtl.lib.operators import choose
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed

Job = Sequence[Timed]


@dataclass(frozen=True)
class Turn:
    jobs: range
    """Those that this unit serves."""
    step: Timed
    """Counts them from 0."""


Unit = Callable[[Turn, list[Timed]], Job]


def _lateness(x: Timed, time: int) -> int:
    return max(time - (x.time + x.hold - 1), 0)


class _Feeder:
    """Brings one operand of each job to the unit, at that job's clock."""

    def __init__(self, pipe: Pipeline, start: int, pace: int, step: Value) -> None:
        self._pipe, self._start, self._pace, self._step = pipe, start, pace, step
        self._delayed: dict[int, Signal] = {}

    def _one_clock_later(self, value: Value) -> Value:
        if id(value) not in self._delayed:
            self._delayed[id(value)] = later = Signal(value.shape(), name="later", reset_less=True)
            with self._pipe.m.If(self._pipe.advance):
                self._pipe.m.d.sync += later.eq(value)
        return self._delayed[id(value)]

    def _source(self, x: Timed, time: int, fellows: int) -> Timed:
        """``fellows`` come late by as much from one signal, and may share a delay line."""
        late = _lateness(x, time)
        if 0 < late < fellows:
            value = x.value
            for _ in range(late):
                value = self._one_clock_later(value)
            return replace(x, value=value, delay=0)
        while _lateness(x, time):
            x = self._pipe.register(x, x.time + x.hold - 1)
        return x

    def operand(self, xs: Sequence[Timed]) -> Timed:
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
            chosen = choose(self._step, [id(x.value) for x in sources], values)
            value = self._pipe.wire(chosen, xs[0].name, Shape(width, any(signed)))
            # One late bit, against others that come from registers, merges into the gate it feeds.
            merges = width == 1 and len({id(x.value) for x in sources if x.delay}) <= 1
            delay += 0 if merges else MUX + (len(values) > 4)
        return Timed(value, self._start, 1, self._pace, delay, xs[0].name)


def _on_one_unit(pipe: Pipeline, unit: Unit, jobs: Sequence[Job], own: range) -> list[Job]:
    if len(own) == 1:
        return [unit(Turn(own, pipe.constant(Const(0, 0), "step")), list(jobs[own[0]]))]
    pace = pipe.cycles >> (len(own) - 1).bit_length()
    columns = list(zip(*(jobs[index] for index in own), strict=True))

    def is_too_slow(x: Timed, column: Job) -> bool:
        needs_mux = len({id(y.value) for y in column}) > 1 and len(x.value) > 1
        return needs_mux and x.delay + MUX + 1 > pipe.stage_delay

    columns = [
        tuple(pipe.register(x) if is_too_slow(x, column) else x for x in column)
        for column in columns
    ]
    start = max(x.time - index * pace for column in columns for index, x in enumerate(column))
    step = pipe.wire(pipe.clocks_since(start)[pace.bit_length() - 1 :], "step")
    feeder = _Feeder(pipe, start, pace, step)
    turn = Turn(own, Timed(step, start, pace, pace, 1, "step"))
    results = unit(turn, [feeder.operand(column) for column in columns])
    return [
        [replace(x, time=x.time + index * pace, period=pipe.cycles) for x in results]
        for index in range(len(own))
    ]


def take_turns(pipe: Pipeline, unit: Unit, jobs: Sequence[Job]) -> list[Job]:
    """The results of ``unit`` for each job's operands."""
    units = -(-len(jobs) // pipe.cycles)
    shares = [range(n * len(jobs) // units, (n + 1) * len(jobs) // units) for n in range(units)]
    return [results for own in shares for results in _on_one_unit(pipe, unit, jobs, own)]
