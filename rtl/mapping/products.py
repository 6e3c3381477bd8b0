"""A step times each slot's level, with as few adders as the schedule allows."""

from collections.abc import Iterable

from amaranth import Const, Value

from goldcell.rtl.lib.operators import (
    control_bit,
    invert_if,
    select_lines,
    selected,
    table_entry,
    with_sign,
)
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed, signed_up_to

Levels = tuple[int, ...]


def negated(levels: Levels) -> Levels:
    return tuple(-level for level in levels)


def _sizes(levels: Levels) -> Levels:
    return tuple(map(abs, levels))


class Products:
    """``(|level| * step) >> shift``, inverted for a negative level.

    A level is given for each value of ``phase``. What slots share is named after the first of them.
    """

    def __init__(
        self,
        pipe: Pipeline,
        phase: Timed,
        shift: int,
        step: Timed,
        limit: float,
        users: Iterable[Levels],
        name: str = "",
        most_multipliers: int = 2,
    ) -> None:
        """Up to ``most_multipliers``, one for each user is less than a table of all multiples."""
        self._most_multipliers = most_multipliers
        self._pipe, self._phase, self._shift = pipe, phase, shift
        self._step, self._limit, self._name = step, limit, name or step.name
        self._users = set(users)
        self._multiples = {1: step}
        self._by_sizes: dict[Levels, Timed] = {}
        self._by_levels: dict[Levels, Timed] = {}
        self._offsets: dict[tuple[Timed, Levels], Timed] = {}

    def _largest(self, levels: Levels) -> float:
        return self._limit * max(_sizes(levels)) / 2**self._shift + 1

    def _odd_multiple(self, factor: int) -> Timed:
        """One adder each: a power of two, plus or minus a smaller multiple."""
        if factor not in self._multiples:
            below, above = 1 << (factor.bit_length() - 1), 1 << factor.bit_length()
            power = below if factor - below <= above - factor else above
            self._multiples[factor] = self._pipe.apply(
                lambda step, rest: (
                    step.shift_left(power.bit_length() - 1) + rest
                    if power < factor
                    else step.shift_left(power.bit_length() - 1) - rest
                ),
                self._step,
                self._odd_multiple(abs(factor - power)),
                cost=ADD,
                name=f"{self._name}_x{factor}",
                shape=self._shape(self._limit * factor),
            )
        return self._multiples[factor]

    def _shape(self, limit: float) -> object:
        shape = signed_up_to(limit)
        return shape if self._step.value.shape().signed else shape.width - 1

    def _of_sizes(self, sizes: Levels, user: str) -> Timed:
        if sizes in self._by_sizes:
            return self._by_sizes[sizes]
        pipe, phase, shift = self._pipe, self._phase, self._shift
        name, shape = f"{user}_multiple", self._shape(self._largest(sizes))
        options = list(dict.fromkeys(sizes))
        varying = {_sizes(user) for user in self._users if len(set(_sizes(user))) > 1}
        if options == [0]:
            product = pipe.constant(Const(0, 1), "zero")
        elif len(options) == 1:
            name = f"{self._name}_times{sizes[0]}"
            twos = (sizes[0] & -sizes[0]).bit_length() - 1
            odd = self._odd_multiple(sizes[0] >> twos)
            product = pipe.apply(
                lambda x: x.shift_right(shift - twos), odd, cost=0, name=name, shape=shape
            )
        elif len(varying) <= self._most_multipliers and len(options) > 2:
            size = pipe.apply(
                lambda p: table_entry(p, sizes), phase, cost=MUX, name=f"{user}_level"
            )
            product = pipe.apply(
                lambda x, n: (x * n).shift_right(shift),
                self._step,
                size,
                cost=MULTIPLY,
                name=name,
                shape=shape,
            )
        else:
            fixed = [self._of_sizes((size,) * len(sizes), user) for size in options]
            product = self._choose(sizes, fixed, name, shape)
        self._by_sizes[sizes] = product
        return product

    def _choose(self, choices: Levels, values: list[Timed], name: str, shape: object) -> Timed:
        def chosen(phase: Value, *options: Value) -> Value:
            by_choice = dict(zip(dict.fromkeys(choices), options, strict=True))
            return selected(select_lines(self._pipe, phase, choices, f"{name}_is"), by_choice)

        cost = MUX + GATE + (len(values) > 4)
        return self._pipe.apply(chosen, self._phase, *values, cost=cost, name=name, shape=shape)

    def add_to(self, base: Timed, base_limit: float, levels: Levels, name: str) -> Timed:
        """``base`` plus the product."""
        signs = [level < 0 for level in levels]
        shape = signed_up_to(base_limit + self._largest(levels) + 1)
        product = self._of_sizes(_sizes(levels), name)
        if len(set(signs)) == 1:
            return self._pipe.apply(
                lambda x, p: x + (~with_sign(p) if signs[0] else p),
                base,
                product,
                cost=ADD,
                name=name,
                shape=shape,
            )
        if levels not in self._by_levels:
            self._by_levels[levels] = self._pipe.apply(
                lambda p, phase: invert_if(
                    control_bit(self._pipe, phase, signs, f"{name}_subtracts"), with_sign(p)
                ),
                product,
                self._phase,
                cost=GATE,
                name=f"{name}_term",
            )
        return self._pipe.apply(
            lambda x, p: x + p, base, self._by_levels[levels], cost=ADD, name=name, shape=shape
        )

    def shared_sum(self, base: Timed, base_limit: float, levels: Levels, name: str) -> Timed:
        """As :meth:`add_to`, for a base that many slots have in common."""
        if (base, levels) not in self._offsets:
            options = list(dict.fromkeys(levels))
            every_level = {level for user in self._users for level in user}
            if len(options) > 1 and len(self._users) > len(every_level):
                fixed = [
                    self.shared_sum(
                        base,
                        base_limit,
                        (level,) * len(levels),
                        f"{base.name}_at{level}".replace("-", "_minus"),
                    )
                    for level in options
                ]
                total = self._choose(
                    levels, fixed, name, signed_up_to(base_limit + self._largest(levels) + 1)
                )
            else:
                total = self.add_to(base, base_limit, levels, name)
            self._offsets[base, levels] = total
        return self._offsets[base, levels]
