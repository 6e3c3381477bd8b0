"""Statements sorted into ``always`` blocks: one for each enable, with a reset and without."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from goldcell.rtl.verilog import nodes
from goldcell.rtl.verilog.circuit import (
    Assign,
    Body,
    Branch,
    Net,
    Process,
    Statement,
    assignments,
)
from goldcell.rtl.verilog.nodes import FALSE, TRUE, Node

K = TypeVar("K", bound=Hashable)
Arms = Sequence[tuple[Node, Body]]


def divided(body: Body, key: Callable[[Net], K]) -> dict[K | None, Body]:
    """The statements for each key of the nets that they assign. Messages are under None."""
    bodies: dict[K | None, list[Statement]] = defaultdict(list)
    for x in body:
        if isinstance(x, Branch):
            arms = [(condition, divided(inner, key)) for condition, inner in x.arms]
            for own in dict.fromkeys(own for _, inner in arms for own in inner):
                bodies[own].append(Branch(tuple((c, inner.get(own, ())) for c, inner in arms)))
        else:
            bodies[key(x.net) if isinstance(x, Assign) else None].append(x)
    return {own: tuple(statements) for own, statements in bodies.items()}


def _labels(condition: Node) -> Iterator[tuple[Node, int] | None]:
    if condition.op == "|":
        for x in condition.args:
            yield from _labels(x)
    elif condition.op == "==" and condition.args[1].op == "const":
        yield condition.args[0], condition.args[1].value
    else:
        yield None


def as_case(arms: Arms) -> tuple[Node, list[list[int]]] | None:
    """If all arms but the ``else`` test one value for different constants: it, and those."""
    found = [list(_labels(condition)) for condition, _ in arms if condition is not TRUE]
    every = [label for labels in found for label in labels]
    tests = {label and label[0] for label in every}
    if (
        len(found) < 2
        or len(tests) > 1
        or len(set(every)) < len(every)
        or not (test := tests.pop())
    ):
        return None
    return test, [[label[1] for label in labels if label] for labels in found]


def _branch(arms: Arms) -> Body:
    """Without the arms that cannot be taken or that do nothing."""
    kept: list[tuple[Node, Body]] = []
    for condition, inner in arms:
        if condition is not FALSE and (not kept or kept[-1][0] is not TRUE):
            kept.append((condition, tidied(inner)))
    while kept and not kept[-1][1]:
        kept.pop()
    if not kept or kept[0][0] is TRUE:
        return kept[0][1] if kept else ()
    if as_case(kept):
        return (Branch(tuple(arm for arm in kept if arm[1] or kept[-1][0] is TRUE)),)
    for place, (condition, inner) in enumerate(kept):
        if not inner:
            return (Branch((*kept[:place], (nodes.invert(condition), _branch(kept[place + 1 :])))),)
    return (Branch(tuple(kept)),)


def enable_of(statement: Statement) -> Node | None:
    """The condition of an ``if`` that has no ``else``."""
    return (
        statement.arms[0][0] if isinstance(statement, Branch) and not statement.arms[1:] else None
    )


def _merged(first: Statement, second: Statement) -> Statement | None:
    if isinstance(first, Branch) and isinstance(second, Branch):
        if (enable := enable_of(first)) and enable is enable_of(second):
            return Branch(((enable, first.arms[0][1] + second.arms[0][1]),))
    elif isinstance(first, Assign) and isinstance(second, Assign):
        if first.net is second.net and second.value.width == second.net.width:
            return second
        follows = first.net is second.net and second.low == first.low + first.value.width
        return replace(first, value=nodes.cat([first.value, second.value])) if follows else None
    return None


def tidied(body: Body) -> Body:
    merged: list[Statement] = []
    for statement in body:
        for x in _branch(statement.arms) if isinstance(statement, Branch) else (statement,):
            if merged and (both := _merged(merged[-1], x)):
                merged[-1] = both
            else:
                merged.append(x)
    return tuple(merged)


def grouped(process: Process) -> list[Process]:
    """Only the blocks whose registers have a reset keep it."""
    if not (clocking := process.clocking):
        return [process]
    has_reset = clocking.reset not in (None, FALSE)
    enables: dict[Net, set[Node | None]] = defaultdict(set)
    body = tidied(process.body)
    for statement in body:
        for assign in assignments([statement]):
            enables[assign.net].add(enable_of(statement))

    def key(net: Net) -> tuple[bool, bool, Node | None]:
        enable = next(iter(enables[net])) if len(enables[net]) == 1 else None
        return has_reset and net.resets, net.is_copy, enable

    return [
        Process(clocking if own and own[0] else replace(clocking, reset=None), tidied(statements))
        for own, statements in divided(body, key).items()
    ]
