"""A pipeline of shared hardware that spends registers on a faster clock."""

from collections.abc import Callable

from amaranth import Module, Signal, Value

from goldcell.rtl.lib.pipeline import Pipeline, Timed


class FastPipeline(Pipeline):
    """Its stages are shorter, and control signals are decoded a clock ahead."""

    stage_delay = 8

    def __init__(self, m: Module, advance: Value, cycles: int) -> None:
        super().__init__(m, advance, cycles)
        # Of each register, by its id: what it is about to take, and when.
        self._coming: dict[int, tuple[Value, Value]] = {}
        self._counters = {}

    def register(self, x: Timed, time: int | None = None) -> Timed:
        held = super().register(x, time)
        if not x.needs_reset:
            self._coming[id(held.value)] = x.value, self.strobe(held.time - 1, x.period)
        return held

    def _counter(self, start: int) -> Value:
        counter = Signal(range(self.cycles), name=f"since_phase{start}", init=-start % self.cycles)
        with self.sequencer.If(self.advance):
            self.sequencer.d.sync += counter.eq(counter + 1)
        self._coming[id(counter)] = (counter + 1)[: len(counter)], self.advance
        return counter

    def decoded(self, function: Callable[[Value], Value], value: Value, name: str) -> Value:
        """Wrong in the first clock after a reset, when no item is under way."""
        if id(value) not in self._coming:
            return super().decoded(function, value, name)
        coming, load = self._coming[id(value)]
        ahead = function(coming)
        held = Signal(ahead.shape(), name=name, reset_less=True)
        with self.m.If(load):
            self.m.d.sync += held.eq(ahead)
        return held
