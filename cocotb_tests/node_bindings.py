"""A port map's ``[nodes]``: the signals inside a core that hold the model's inner nodes."""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    Kind,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    unknown_name,
)
from goldcell.refmodel.base.nodes import Node

_STEP = r"[A-Za-z_][\w$]*(?:\[\d{1,9}\])*"
_PATH = rf"{_STEP}(?:\.{_STEP})*(?:\[\d{{1,9}}:\d{{1,9}}\])?"


def _paths(separator: str, prefix: str, example: str) -> Kind:
    """They are written into Verilog, so nothing but a name may pass."""

    def parse(value: Any) -> tuple[str, ...]:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(x, str) for x in items):
            raise ValueError
        names = tuple(name.strip() for item in items for name in re.split(separator, item))
        if not all(re.fullmatch(prefix + _PATH, name, re.ASCII) for name in names):
            raise ValueError
        return names

    return Kind(f'hierarchical names from the top module, as in "{example}"', parse)


_TERMS = _paths("&&?|,", "[!~]?", "u_front.valid & !stall")


@dataclass(frozen=True, kw_only=True)
class NodeKeys(Config):
    signal: tuple[str, ...] = key(
        (), _paths(",", "", "u_front.x"), "one for all lanes, or one for each"
    )
    valid: tuple[str, ...] = key((), _TERMS, "all hold when it has a new value")
    enable: tuple[str, ...] = key((), _TERMS, "clocks in which one is low do not count")
    delay: int = key(0, integer(0, 1000), "clocks by which the signal follows valid")
    clock: tuple[str, ...] = key((), _paths(",", "", "clk"), "by default the input's")
    lanes: int | None = key(None, or_auto(integer(1, 4096)), "in one clock, if not all")
    lane_order: str = key("normal", one_of("normal", "reversed"), "reversed has lane 0 last")
    width: int | None = key(None, or_auto(integer(1, 62)), "bits of a lane, if not the node's")
    signed: bool | None = key(None, or_auto(flag()), "if not as the node is")
    skip: int = key(0, integer(0, 2**31), "rows at each frame's start that the signal lacks")

    @property
    def flags(self) -> tuple[str, ...]:
        return *self.valid, *self.enable, *self.clock


@dataclass(frozen=True)
class Binding:
    name: str
    """A node's, perhaps with one lane in brackets."""
    keys: NodeKeys
    at: Callable[[], AbstractContextManager[None]]
    """Gives a refusal its line in the map."""


@dataclass(frozen=True)
class Bound:
    """A binding, held against the model's node."""

    binding: Binding
    node: Node
    columns: slice
    """The node's lanes that it has."""
    lanes: int
    """In one clock."""
    width: int

    @classmethod
    def checked(cls, binding: Binding, nodes: Sequence[Node]) -> "Bound":
        keys, known = binding.keys, {node.name: node for node in nodes}
        name, lane = binding.name, None
        if found := re.fullmatch(r"(\w+)\[(\d{1,9})\]", name):
            name, lane = found[1], int(found[2])
        with binding.at():
            if name not in known:
                raise unknown_name("node", name, known)
            node = known[name]
            if not keys.signal or not keys.valid:
                raise InputError(f"{name} needs `signal`, and `valid` for when that has a value")
            if len(keys.clock) > 1:
                raise InputError(f"{name} can have only one clock")
            if lane is not None and lane >= node.lanes:
                raise InputError(f"{name} has the lanes 0 to {node.lanes - 1}, and no lane {lane}")
            if lane is not None and node.up_to:
                raise InputError(f"the lanes of {name} mean nothing alone; bind them all")
            columns = slice(0, node.lanes) if lane is None else slice(lane, lane + 1)
            count, signals = columns.stop - columns.start, len(keys.signal)
            lanes = keys.lanes or count
            if count % lanes or lanes % signals:
                raise InputError(
                    f"{binding.name} has {count} lane(s), which {signals} signal(s) cannot share "
                    f"at {lanes} in a clock"
                )
        return cls(binding, node, columns, lanes, keys.width or node.format.width)

    def check_widths(self, widths: Sequence[int]) -> None:
        """``widths`` are those of its signals, and then of its flags."""
        keys = self.binding.keys
        each = self.lanes // len(keys.signal)
        with self.binding.at():
            for signal, width in zip(keys.signal, widths, strict=False):
                if width != each * self.width:
                    needs = f"{each} lanes of {self.width}" if each > 1 else self.width
                    raise InputError(
                        f"{signal} has {width} bits, but {self.binding.name} needs {needs}; "
                        "if that is meant, give a lane's bits as `width`"
                    )
            for name, width in zip(keys.flags, widths[len(keys.signal) :], strict=True):
                if width != 1:
                    raise InputError(f"{name.lstrip('!~')} has {width} bits, but must have one")
