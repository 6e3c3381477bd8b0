"""Numbers that depend on the code which ``tuser`` chooses."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

from amaranth import Cat, Const, Module, Signal, Value

from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.lib.storage import delayed

LOOKUP_CLOCKS = 2


class CodeTable:
    """Each number stands :data:`LOOKUP_CLOCKS` after the mode at most, or is a constant."""

    def __init__(self, m: Module, config: LdpcConfig, mode: Value) -> None:
        self._m, self._config = m, config
        self._fields = {
            x.field.name: mode[x.offset : x.end] for x in config.input_layout.placed_user
        }
        self._layers = self._fields.pop("layers", None)
        self._modes = {code: config.ldpc_mode_of(code) for code in config.ldpc_codes}

    def _key(self, code: LdpcCode, names: tuple[str, ...]) -> int:
        key = 0
        for name in reversed(names):
            key = key << len(self._fields[name]) | self._modes[code][name]
        return key

    def _table(self, name: str, names: tuple[str, ...], table: dict[int, int], rest: int) -> Value:
        m, keys_of = self._m, defaultdict(list)
        for key, number in table.items():
            keys_of[number].append(key)
        found = Signal(range(max(*keys_of, rest) + 1), name=name, reset_less=True)
        with m.Switch(Cat(self._fields[field] for field in names)):
            for number, keys in keys_of.items():
                if number != rest:
                    with m.Case(*keys):
                        m.d.sync += found.eq(number)
            with m.Default():
                m.d.sync += found.eq(rest)
        return found

    def number(self, name: str, number_of: Callable[[LdpcCode], int]) -> Value:
        """From the fewest fields that tell it. An unknown mode gives some code's number."""
        numbers = {code: number_of(code) for code in self._modes}
        choices = (x for n in range(len(self._fields) + 1) for x in combinations(self._fields, n))
        for names in choices:
            table = {self._key(code, names): number for code, number in numbers.items()}
            if all(table[self._key(code, names)] == number for code, number in numbers.items()):
                break
        first = next(iter(table.values()))
        return self._table(name, names, table, first) if names else Const(first)

    def with_layers(self, name: str, number_of: Callable[[LdpcCode], int]) -> Value:
        """The same for a number that rises by one with each layer."""
        if self._layers is None:
            return self.number(name, number_of)
        most = max(map(number_of, self._modes))
        base = self.number(f"{name}_base", lambda code: number_of(code) + 1 - len(code.layers))
        return delayed(self._m, (base + self._layers - 1)[: most.bit_length()], name)

    def is_known(self) -> Value:
        names, known = tuple(self._fields), Value.cast(Const(1))
        if names:
            known = self._table("listed", names, {self._key(c, names): 1 for c in self._modes}, 0)
        if self._layers is None:
            return known
        most, fewest = (
            self.number("most_layers", lambda c: len(c.layers)),
            self._config.fewest_layers,
        )
        return delayed(self._m, known & (self._layers >= fewest) & (self._layers <= most), "known")

    def phases(self) -> Value:
        return self.number("phases", lambda code: self._config.phases_of(code.lifting))

    def lanes(self) -> Value:
        return self.number("lanes", lambda c: c.lifting // self._config.phases_of(c.lifting))

    def final_phase(self) -> Value:
        return self.number("final_phase", lambda code: self._config.phases_of(code.lifting) - 1)

    def lifting(self) -> Value:
        return self.number("lifting", lambda code: code.lifting)
