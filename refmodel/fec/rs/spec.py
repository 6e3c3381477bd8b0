"""The plain twin of :mod:`kernel`: Peterson, Gorenstein and Zierler's linear equations."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
from goldcell.refmodel.standards.ccsds import FROM_DUAL, TO_DUAL


class _Arithmetic:
    """By logarithms to the base b, which is a to the power ``root_step``."""

    def __init__(self, config: RsConfig) -> None:
        of_a = field_of(config.field_polynomial).powers.tolist()
        self._powers = [of_a[n * config.root_step % ORDER] for n in range(ORDER)]
        self._logs = {value: n for n, value in enumerate(self._powers)}

    def scaled(self, value: int, exponent: int) -> int:
        """``value * b^exponent``"""
        return self._powers[(self._logs[value] + exponent) % ORDER] if value else 0

    def value_at(self, polynomial: Sequence[int], exponent: int) -> int:
        """At ``b^exponent``; the highest coefficient comes first."""
        return reduce(lambda total, term: self.scaled(total, exponent) ^ term, polynomial, 0)

    def solve(self, rows: list[list[int]], unknowns: int) -> list[int] | None:
        """The one solution of equations whose right sides are their last entries, if it exists."""
        for n in range(unknowns):
            pivot = next((row for row in rows[n:] if row[n]), None)
            if pivot is None:
                return None
            rows.insert(n, rows.pop(rows.index(pivot, n)))
            unit = [self.scaled(value, -self._logs[pivot[n]]) for value in pivot]
            for i, row in enumerate(rows):
                if row[n]:
                    multiple = [self.scaled(value, self._logs[row[n]]) for value in unit]
                    rows[i] = unit if i == n else list(map(xor, row, multiple))
        return None if any(row[-1] for row in rows[unknowns:]) else [r[-1] for r in rows[:unknowns]]


def plain_rs_decode(
    config: RsConfig, word: Sequence[int], see: Watch = unwatched
) -> tuple[list[int], int]:
    """One word's message, and the count corrected or -1."""
    field, given = _Arithmetic(config), [int(byte) for byte in word]
    word = FROM_DUAL[given].tolist() if config.dual_basis else given
    roots = range(config.first_root, config.first_root + config.parity)
    syndromes = [field.value_at(word, root) for root in roots]
    see(syndromes=syndromes)
    for count in range(config.t + 1):
        windows = [syndromes[n : n + count + 1] for n in range(config.parity - count)]
        recurrence = field.solve(windows, count)
        if recurrence is None:
            continue
        locator = [1, *reversed(recurrence)]
        powers = [power for power in range(config.length) if not field.value_at(locator, power)]
        if len(powers) != count:
            continue
        equations = [
            [*(field.scaled(1, power * root) for power in powers), syndrome]
            for root, syndrome in zip(roots, syndromes, strict=True)
        ]
        values = field.solve(equations, count)
        if values is not None:
            see(locator=locator + [0] * (config.t - count))
            for power, value in zip(powers, values, strict=True):
                given[-1 - power] ^= int(TO_DUAL[value]) if config.dual_basis else value
            return given[: config.k], count
    return given[: config.k], -1
