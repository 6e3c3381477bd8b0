"""A circuit whose one output rises if a mutant and the original can be told apart.

Both start from any state that a reset leaves, and get the same inputs. The one rule on those is
AXI4-Stream's that ``s_axis_tvalid`` is low during a reset. They are compared on the handshakes, on
each valid output word, and on what they write to RAM. Whatever the circuit leaves out becomes a
free input, so it can only show too many differences.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import reduce

from goldcell.synth.aig import FALSE, TRUE, Aig, Builder
from goldcell.synth.mutants import SELECT

_ANY_SELECT = re.compile(SELECT.format(r"\d+"))
_RANDOM_CLOCKS = 64
_ENOUGH_GATES = 30_000  # a window stops growing here, as the prover would get nowhere


def _observed(outputs: Mapping[str, Mapping[int, int]]) -> Iterator[tuple[int, int]]:
    """Each literal that can be seen from outside, and the one that says when."""
    for name, bits in outputs.items():
        memory, _, port = name.rpartition(".")
        enables = outputs.get(f"{memory}.WR_EN", {})
        for place, bit in bits.items():
            if name in ("m_axis_tdata", "m_axis_tlast", "m_axis_tuser"):
                yield bit, outputs["m_axis_tvalid"][0]
            elif port == "WR_DATA":
                yield bit, enables.get(place, TRUE)
            elif port == "WR_ADDR":
                lanes = {*enables, *outputs.get(f"{memory}.WR_DATA", {0: TRUE})}
                yield from ((bit, when) for when in {enables.get(n, TRUE) for n in lanes})
            elif port not in ("RD_ADDR", "WR_EN"):
                yield bit, TRUE


class Circuit:
    """A graph from which each RAM was cut, leaving ports such as ``name.WR_DATA``."""

    def __init__(self, aig: Aig) -> None:
        self.aig, self.observed = aig, list(_observed(aig.outputs))
        self.write_enables = [
            sorted({*bits.values()})
            for name, bits in aig.outputs.items()
            if name.endswith(".WR_EN")
        ]
        """For each RAM."""
        self.reset = aig.inputs["rst"][0] >> 1
        self.offered = aig.inputs["s_axis_tvalid"][0] >> 1
        self.selects = [b[0] >> 1 for name, b in aig.inputs.items() if _ANY_SELECT.fullmatch(name)]
        self.addresses = {
            bit >> 1: [*aig.outputs.get(name.removesuffix("DATA") + "ADDR", {}).values()]
            for name, bits in aig.inputs.items()
            if name.endswith(".RD_DATA")
            for bit in bits.values()
        }
        self._users: dict[int, list[int]] = defaultdict(list)
        for node, operands in (*aig.gates.items(), *self.addresses.items()):
            for literal in operands:
                self._users[literal >> 1].append(node)
        self._loads: dict[int, list[int]] = defaultdict(list)
        for node, literal in aig.registers.items():
            self._loads[literal >> 1].append(node)

    def spread(self, starts: Iterable[int], reached: set[int]) -> list[int]:
        """Adds all that ``starts`` drive within one clock. Gives the registers that come next."""
        waiting, registers = list(starts), []
        reached.update(waiting)
        while waiting:
            node = waiting.pop()
            registers += self._loads.get(node, [])
            fresh = [user for user in self._users.get(node, []) if user not in reached]
            reached.update(fresh)
            waiting += fresh
        return [node for node in dict.fromkeys(registers) if node not in reached]


class _Copy:
    """Copies gates as they are asked for. ``leaf`` stands in for each input and register."""

    def __init__(
        self,
        circuit: Circuit,
        builder: Builder,
        high: Iterable[int],
        leaf: Callable[[int], int],
    ) -> None:
        self._gates, self._builder, self._leaf = circuit.aig.gates, builder, leaf
        self._made = dict.fromkeys([0, circuit.reset, *circuit.selects], FALSE)
        self._made |= dict.fromkeys(high, TRUE)

    def copied(self) -> set[int]:
        return set(self._made)

    def of(self, literal: int) -> int:
        made, waiting = self._made, [literal >> 1]
        while waiting:
            node = waiting[-1]
            if node not in made and node not in self._gates:
                made[node] = self._leaf(node)
            elif node not in made:
                a, b = self._gates[node]
                if missing := [x >> 1 for x in (a, b) if x >> 1 not in made]:
                    waiting += missing
                    continue
                made[node] = self._builder.both(made[a >> 1] ^ a & 1, made[b >> 1] ^ b & 1)
            waiting.pop()
        return made[literal >> 1] ^ literal & 1


class Miter:
    """The mutant is followed through ``ahead`` registers, and must have vanished by the next.

    What drives that logic is followed back through ``behind`` registers. If ``only`` is given, the
    mutant must not reach any other register.
    """

    def __init__(
        self, circuit: Circuit, number: int, ahead: int, behind: int, only: Set[int] | None = None
    ) -> None:
        self._circuit, self._builder = circuit, Builder()
        select = circuit.aig.inputs[SELECT.format(number)][0] >> 1
        self._affected: set[int] = set()
        edge = circuit.spread([select], self._affected)
        for _ in range(ahead):
            if len(self._affected) < _ENOUGH_GATES // 2:
                held = [] if only is None else [node for node in edge if node not in only]
                further = circuit.spread(set(edge).difference(held), self._affected)
                edge = list(dict.fromkeys(held + further))

        self._running = self._builder.register()
        self._builder.drive(self._running, TRUE)
        self._power_up: dict[int, int] = defaultdict(self._builder.input)
        self._undriven: list[tuple[int, int, int, _Copy]] = []
        self._levels_left, self.is_whole = behind, not edge
        self._original = _Copy(circuit, self._builder, [], self._original_leaf)
        self._mutant = _Copy(circuit, self._builder, [select], self._mutant_leaf)
        scratch = Builder()

        def in_reset(node: int) -> int:
            return FALSE if node == circuit.offered else scratch.input()

        self._in_reset = [
            _Copy(circuit, scratch, [circuit.reset, *high], in_reset) for high in ([], [select])
        ]
        self.differs = self._compare(edge)

    def aiger(self) -> bytes:
        return self._builder.aiger(self.differs)

    def disturbed(self) -> set[int]:
        """The registers that the mutant changes in a short random simulation."""
        both = self._original.copied() & self._mutant.copied() & self._circuit.aig.registers.keys()
        pairs = {node: (self._original.of(2 * node), self._mutant.of(2 * node)) for node in both}
        return self._builder.unequal_at_random(pairs, _RANDOM_CLOCKS)

    def _compare(self, edge: list[int]) -> int:
        builder, registers = self._builder, self._circuit.aig.registers
        differs = TRUE if any(map(self._resets_differ, edge)) else FALSE
        for literal, when in (*self._circuit.observed, *((registers[r], TRUE) for r in edge)):
            if literal >> 1 in self._affected and (unequal := self._unequal([literal])):
                differs = builder.either(differs, builder.both(unequal, self._original.of(when)))
        for enables in self._circuit.write_enables:
            if unequal := self._unequal(x for x in enables if x >> 1 in self._affected):
                differs = builder.either(differs, builder.both(unequal, self._in_use(enables)))
        while self._undriven:
            self._levels_left -= 1
            level, self._undriven = self._undriven, []
            for register, inverted, node, side in level:
                builder.drive(register, side.of(registers[node]) ^ inverted)
        return differs

    def _in_use(self, enables: list[int]) -> int:
        """From a RAM's first write on. A stray one before that only changes how it starts."""
        before = self._builder.register()
        used = reduce(self._builder.either, map(self._original.of, enables), before)
        self._builder.drive(before, used)
        return used

    def _unequal(self, literals: Iterable[int]) -> int:
        unequal = FALSE
        for literal in literals:
            one = self._builder.differ(self._original.of(literal), self._mutant.of(literal))
            unequal = self._builder.either(unequal, one)
        return unequal

    def _after_reset(self, node: int) -> list[int]:
        """In the original and in the mutant: a constant, or a literal that stands for none."""
        return [side.of(self._circuit.aig.registers[node]) for side in self._in_reset]

    def _resets_differ(self, node: int) -> bool:
        original, mutant = self._after_reset(node)
        return original != mutant and min(original, mutant) <= TRUE

    def _register(self, node: int, start: int, side: _Copy) -> int:
        register, is_reset = self._builder.register(), start <= TRUE
        self._undriven.append((register, start if is_reset else 0, node, side))
        if is_reset:
            return register ^ start
        return self._builder.choose(self._running, register, self._power_up[node])

    def _original_leaf(self, node: int) -> int:
        if node in self._circuit.aig.registers:
            has_room = self._levels_left > 0 and self._builder.nodes < _ENOUGH_GATES
            if node in self._affected or has_room:
                return self._register(node, self._after_reset(node)[0], self._original)
            self.is_whole = False
        return self._builder.input()

    def _mutant_leaf(self, node: int) -> int:
        if node not in self._affected:
            return self._original.of(2 * node)
        if node in self._circuit.aig.registers:
            return self._register(node, self._after_reset(node)[1], self._mutant)
        # At another address, a RAM may hold anything.
        elsewhere = self._unequal(self._circuit.addresses[node])
        return self._builder.choose(elsewhere, self._builder.input(), self._original.of(2 * node))
