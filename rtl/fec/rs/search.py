"""The Chien search and Forney's formula, from a packet's last byte to its first."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
from goldcell.refmodel.standards.ccsds import TO_DUAL_COLUMNS
from goldcell.rtl.fec.rs.divider import DIVIDER_CLOCKS, Divider
from goldcell.rtl.fec.rs.solver import solutions
from goldcell.rtl.lib.galois import linear_map, reduced, weight, xor_tree
from goldcell.rtl.lib.storage import delayed, register_behind, split, wire
from goldcell.rtl.verilog import noted


def findings(config: RsConfig) -> wiring.Signature:
    count = config.errors_field.format.width
    error = {"found": 1, "error": 8, "place": range(config.length), "rank": count}
    verdict = {"done": 1, "corrected": 1, "degree": count}
    members = {"bank": range(config.schedule.banks), **error, **verdict}
    return wiring.Signature({name: Out(shape) for name, shape in members.items()})


class Search(wiring.Component):
    """The Chien search and Forney's formula, from a packet's last byte to its first.

    It takes a clock for each byte, with none between packets. An error's rank is the number of
    errors that lie before it.
    """

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        inputs = {
            "solution": In(solutions(config)),
            "solver_bank": In(range(config.schedule.banks)),
        }
        super().__init__(inputs | {"search": Out(findings(config))})

    def elaborate(self, platform: Any) -> Module:
        m, config, solver, search = Module(), self._config, self.solution, self.search
        place = register_behind(m, search.place)
        kept_bank, kept_degree = register_behind(m, search.bank), register_behind(m, search.degree)
        stepping = Signal(reset_less=True)
        is_root = self._evaluate(m, stepping)

        starts: list[Value] = [solver.done]
        for _ in range(DIVIDER_CLOCKS):
            starts.append(delayed(m, starts[-1], "start", reset=True))
        start = starts[-1]
        degree = (config.t - (solver.slack >> 1))[: len(search.degree)]
        degree = self._until_start(m, degree, "next_degree")
        bank = self._until_start(m, self.solver_bank, "next_bank")
        too_many = self._until_start(m, solver.slack[-1], "too_many")
        busy = Signal()
        hopeless = Signal(reset_less=True)
        missing = Signal(len(search.degree), reset_less=True)
        noted(missing, "roots that are still to be found")
        at_first = Signal(reset_less=True)
        m.d.comb += [
            search.found.eq(busy & is_root),
            search.rank.eq(missing - 1),
            search.done.eq(busy & at_first),
            search.corrected.eq(~hopeless & (missing == is_root)),
        ]
        m.d.sync += busy.eq(start | (busy & ~at_first))
        m.d.sync += stepping.eq(Cat(*starts, busy).any())
        with m.If(start):
            m.d.sync += [place.eq(config.length - 1), at_first.eq(0), kept_bank.eq(bank)]
            m.d.sync += [kept_degree.eq(degree), missing.eq(degree), hopeless.eq(too_many)]
        with m.Else():
            m.d.sync += [place.eq(place - busy), at_first.eq(place == 1)]
            with m.If(search.found):
                m.d.sync += missing.eq(search.rank)
        return m

    def _until_start(self, m: Module, value: Value, name: str) -> Value:
        """Keeps a result of the solver while the divider fills."""
        if self._config.length < DIVIDER_CLOCKS:
            return delayed(m, value, name, DIVIDER_CLOCKS)
        with m.If(self.solution.done):
            return delayed(m, value, name)

    def _evaluate(self, m: Module, stepping: Value) -> Value:
        """Drives ``error``: ``x^(first_root + parity)`` times the evaluator over the odd terms."""
        config, solver = self._config, self.solution
        modulus = config.field_polynomial
        step, beyond = config.root_step, config.first_root + config.parity
        locator_powers = [step * n for n in range(config.t + 1)]
        evaluator_powers = [step * (beyond + n) for n in range(config.t)]
        # A power of x common to all terms changes neither roots nor quotient, only the gates.
        costs = [
            weight([(bit - power) % ORDER for bit in range(8)], modulus) for power in range(ORDER)
        ]
        powers = [*locator_powers, *evaluator_powers]
        common = min(range(ORDER), key=lambda c: sum(costs[(c + p) % ORDER] for p in powers))

        # One clear for all terms, which an FPGA's flip-flops have for free.
        rests = wire(m, ~stepping & ~solver.done, "rests")

        def terms(polynomial: Value, powers: Sequence[int], name: str) -> list[Value]:
            held = [Signal(8, name=f"{name}{n}", reset_less=True) for n in range(len(powers))]
            coefficients = split(polynomial, len(powers))
            for term, coefficient, power in zip(held, coefficients, powers, strict=True):
                stepped = reduced(term, modulus, (-power - common) % ORDER)
                with m.If(rests):
                    m.d.sync += term.eq(0)
                with m.Else():
                    m.d.sync += term.eq(Mux(solver.done, coefficient, stepped))
            return held

        locator = terms(solver.locator, locator_powers, "locator")
        odd = wire(m, xor_tree(locator[1::2]), "odd_terms")
        above = xor_tree(terms(solver.evaluator, evaluator_powers, "evaluator"))
        m.submodules.divider = divider = Divider(modulus)
        m.d.comb += [divider.dividend.eq(above), divider.divisor.eq(odd)]
        error: Value = divider.quotient
        if config.dual_basis:
            error = wire(m, linear_map(error, TO_DUAL_COLUMNS, 8), "dual_error")
        m.d.comb += self.search.error.eq(error)
        total = delayed(m, xor_tree(locator[::2]) ^ odd, "total")
        return delayed(m, total == 0, "is_root", DIVIDER_CLOCKS - 1)
