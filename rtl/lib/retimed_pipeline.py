"""A pipeline of one item a clock, whose registers go in last, where they cost the least."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from amaranth import Const, Module, Signal, Value

from goldcell.rtl.lib.pipeline import STAGE_DELAY, Pipeline, Timed
from goldcell.rtl.lib.retiming import Operation, cheapest_stages


class RetimedPipeline(Pipeline):
    """A value's ``time`` is the earliest that it could have. Only :meth:`align` makes it so."""

    def __init__(self, m: Module, advance: Value) -> None:
        super().__init__(m, advance, 1)
        self._places: dict[Timed, int] = {}
        self._values: list[Timed] = []
        self._operations: list[Operation] = []
        self._inputs: list[tuple[Signal, int, int, Module]] = []  # wire, source, user, section

    def _add(self, x: Timed, operands: Sequence[Timed], delay: int, stage: int | None) -> None:
        places = tuple(self._places[operand] for operand in operands if not operand.is_constant)
        self._places[x] = len(self._values)
        self._values.append(x)
        self._operations.append(Operation(places, delay, len(x.value), stage))

    def _operands(self, xs: Sequence[Timed]) -> list[Value]:
        """Wires into the operation that is added next, to be driven once its stage is known."""
        for x in xs:
            if x not in self._places and not x.is_constant:
                self._add(x, [], x.delay, x.time)
        wires = [x.value if x.is_constant else Signal(x.value.shape(), name="") for x in xs]
        for x, wire in zip(xs, wires, strict=True):
            if not x.is_constant:
                self._inputs.append((wire, self._places[x], len(self._values), self.m))
        return wires

    def _earliest(self, xs: Sequence[Timed], cost: int) -> tuple[int, int]:
        time = max(x.time + self._needs_register(x, cost, 1) for x in xs)
        return time, max((x.delay for x in xs if x.time == time), default=0)

    def apply(
        self, operation: Callable[..., Any], *xs: Timed, cost: int, name: str, shape: Any = None
    ) -> Timed:
        if all(x.is_constant for x in xs):
            return super().apply(operation, *xs, cost=cost, name=name, shape=shape)
        time, delay = self._earliest(xs, cost)
        value = self.wire(operation(*self._operands(xs)), name, shape)
        result = Timed(value, time, 1, 1, delay + cost, name)
        self._add(result, xs, cost, None)
        self._homes[id(value)] = self.m, time
        return result

    def align(self, xs: Sequence[Timed], cost: int = 0, period: int | None = None) -> list[Timed]:
        time, _ = self._earliest(xs, cost)
        aligned = []
        for x in xs:
            # The copy may be used freely, so it must leave all the room that its time promises.
            delay = x.delay if x.time == time else 0
            (wire,) = self._operands([x])
            self._add(replace(x, value=Const(0, 0)), [x], STAGE_DELAY - delay, time)
            aligned.append(replace(x, value=wire, time=time, hold=1, delay=delay))
        return aligned

    def step_counter(self, after: Sequence[Timed], steps: int, name: str) -> Timed:
        return self.constant(Const(0, 0))

    def finish(self) -> None:
        stages = cheapest_stages(self._operations, STAGE_DELAY)
        chains = [[replace(x, time=stage)] for x, stage in zip(self._values, stages, strict=True)]
        for (x,) in chains:
            if id(x.value) in self._homes:
                self._homes[id(x.value)] = self._homes[id(x.value)][0], x.time
        # Stage by stage, which is then the registers' order in the Verilog.
        for stage in range(max(stages) + 1):
            for wire, source, user, section in self._inputs:
                self.m, chain = section, chains[source]
                if chain[-1].time < stage <= stages[user]:
                    chain.append(self.register(chain[-1]))
                if stage == stages[user]:
                    self._read(chain[-1])
                    self.m.d.comb += wire.eq(chain[-1].value)
