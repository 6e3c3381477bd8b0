"""The Chien search and Forney's formula, from a packet's last byte to its first."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value

from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
from goldcell.rtl.fec.bch.field import xor_tree
from goldcell.rtl.fec.rs.field import DIVIDER_CLOCKS, ByteField
from goldcell.rtl.fec.rs.solver import Solver
from goldcell.rtl.lib.storage import delayed, wire


class Search(Elaboratable):
    """Takes ``length`` clocks for each result of the solver, with none between."""

    def __init__(self, config: RsConfig, solver: Solver, solver_bank: Value) -> None:
        self._config, self._solver, self._solver_bank = config, solver, solver_bank
        count_bits = config.errors_field.format.width

        self.bank = Signal(len(solver_bank), reset_less=True)
        self.found = Signal()
        self.value = Signal(8)
        self.place = Signal(range(config.length), reset_less=True)
        self.rank = Signal(count_bits, reset_less=True)
        """How many more errors lie before this one."""
        self.done = Signal()
        self.corrected = Signal()
        self.degree = Signal(count_bits, reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, config, solver = Module(), self._config, self._solver
        stepping = Signal()
        is_root = self._evaluate(m, stepping)

        starts: list[Value] = [solver.done]
        for _ in range(DIVIDER_CLOCKS):
            starts.append(delayed(m, starts[-1], "start", reset=True))
        start = starts[-1]
        degree = self._until_start(
            m, (config.t - (solver.slack >> 1))[: len(self.degree)], "degree"
        )
        bank = self._until_start(m, self._solver_bank, "bank")
        too_many = self._until_start(m, solver.slack[-1], "too_many")
        busy = Signal()
        hopeless = Signal(reset_less=True)
        missing = Signal(len(self.degree), reset_less=True)
        at_first = Signal(reset_less=True)
        m.d.comb += [
            self.found.eq(busy & is_root),
            self.rank.eq(missing - 1),
            self.done.eq(busy & at_first),
            self.corrected.eq(~hopeless & (missing == is_root)),
        ]
        m.d.sync += busy.eq(start | (busy & ~at_first))
        m.d.sync += stepping.eq(Cat(*starts, busy).any())
        with m.If(start):
            m.d.sync += [self.place.eq(config.length - 1), at_first.eq(0), self.bank.eq(bank)]
            m.d.sync += [self.degree.eq(degree), missing.eq(degree), hopeless.eq(too_many)]
        with m.Else():
            m.d.sync += [self.place.eq(self.place - busy), at_first.eq(self.place == 1)]
            with m.If(self.found):
                m.d.sync += missing.eq(self.rank)
        return m

    def _until_start(self, m: Module, value: Value, name: str) -> Value:
        """Keeps a result of the solver while the divider fills."""
        if self._config.length < DIVIDER_CLOCKS:
            return delayed(m, value, name, DIVIDER_CLOCKS)
        with m.If(self._solver.done):
            return delayed(m, value, name)

    def _evaluate(self, m: Module, stepping: Value) -> Value:
        """Drives ``value``: ``x^(first_root + parity)`` times the evaluator over the odd terms."""
        config, solver = self._config, self._solver
        field = ByteField(m, config.field_polynomial)
        locator_powers = range(config.t + 1)
        evaluator_powers = [config.first_root + config.parity + n for n in range(config.t)]
        # A power of x common to all terms changes neither roots nor quotient, only the gates.
        costs = [field.cost(-power) for power in range(ORDER)]
        powers = [*locator_powers, *evaluator_powers]
        common = min(range(ORDER), key=lambda c: sum(costs[(c + p) % ORDER] for p in powers))

        def terms(coefficients: Sequence[Value], powers: Sequence[int], name: str) -> list[Value]:
            held = [Signal(8, name=f"{name}{n}", reset_less=True) for n in range(len(powers))]
            for term, coefficient, power in zip(held, coefficients, powers, strict=True):
                stepped = Mux(stepping, field.scaled(term, -power - common), 0)
                m.d.sync += term.eq(Mux(solver.done, coefficient, stepped))
            return held

        locator = terms(solver.locator, locator_powers, "locator")
        odd = wire(m, xor_tree(locator[1::2]), "odd")
        above = xor_tree(terms(solver.evaluator, evaluator_powers, "evaluator"))
        m.d.comb += self.value.eq(field.quotient(above, odd))
        total = delayed(m, xor_tree(locator[::2]) ^ odd, "total")
        return delayed(m, total == 0, "is_root", DIVIDER_CLOCKS - 1)
