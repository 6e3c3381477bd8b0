"""What a port map may say. ``docs/reference/port-maps.md`` is its reference."""

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from goldcell.cocotb_tests.node_bindings import Binding
from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, Kind, flag, integer, key, one_of, or_auto, real

FORMAT, VERSION = "goldcell-ports", 1

WEIGHTS = {"weight": 2, "power": 2, "gain": 1}
"""What may go with an equalised cell, and the power of ``|h|`` in it."""

_MAX_CYCLES = 10**7


def _names(separator: str) -> Kind:
    def parse(value: Any) -> tuple[str, ...]:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(x, str) for x in items):
            raise ValueError
        return tuple(name.strip() for item in items for name in re.split(separator, item))

    return Kind("a port's name in quotes, or a list of them", parse)


def _parse_values(value: Any) -> tuple[tuple[int, Any], ...]:
    if isinstance(value, tuple):
        return value
    if not isinstance(value, list | dict):
        raise ValueError
    pairs = enumerate(value) if isinstance(value, list) else value.items()
    values = tuple((int(ours), theirs) for ours, theirs in pairs)
    if any(abs(ours) >> 62 for ours, _ in values):
        raise ValueError
    return values


def _by_lane(kind: Kind) -> Kind:
    def parse(value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise ValueError
        return tuple(map(kind.parse, items))

    return Kind(f"{kind.allowed}, or a list with one for each lane", parse)


_SIGNALS = _names(r"&&?|,|\s(?i:and)\s")
_ORDER = one_of("normal", "reversed")
_CYCLES = integer(0, _MAX_CYCLES)


@dataclass(frozen=True, kw_only=True)
class FieldMap(Config):
    port: tuple[str, ...] = key(
        (),
        _names(","),
        "a vector or an array, with lane 0 lowest; or a list with a port for each lane",
    )
    width: int | None = key(None, or_auto(integer(1, 63)), "bits of a lane, if it is padded")
    coding: tuple[str, ...] = key(
        ("twos-complement",),
        _by_lane(one_of("twos-complement", "offset-binary", "sign-magnitude")),
        "how the port codes a signed field",
    )
    negate: tuple[bool, ...] = key((False,), _by_lane(flag()), "the port has the other sign")
    invert: tuple[bool, ...] = key((False,), _by_lane(flag()), "every bit is inverted")
    bit_order: tuple[str, ...] = key(
        ("normal",), _by_lane(_ORDER), "the order of the bits in a lane"
    )
    lane_order: str = key("normal", _ORDER, "the order of the lanes in a beat")
    values: tuple[tuple[int, Any], ...] = key(
        (),
        Kind("a list, or a table by our value", _parse_values),
        "the port's code or enumerated name for each of our values, from 0",
    )
    at: str = key(
        "every", one_of("every", "first", "last"), "the output beats that hold a frame's field"
    )
    frac_bits: int | None = key(
        None, or_auto(integer(-32, 62)), "fraction bits of an equalised cell or a weight"
    )
    scale: float = key(1.0, real(1e-6, 1e6), "a further factor on an equalised cell or a weight")


@dataclass(frozen=True, kw_only=True)
class Strobe(Config):
    clock: tuple[str, ...] = key((), _SIGNALS, "its clock; by default the first of [clocks]")
    valid: tuple[str, ...] = key((), _SIGNALS, "all hold in a beat; with none, every cycle is one")


@dataclass(frozen=True, kw_only=True)
class Side(Strobe):
    ready: tuple[str, ...] = key((), _SIGNALS, "takes the beat; none means no back-pressure")
    first: tuple[str, ...] = key((), _SIGNALS, "marks a frame's first beat; checked at the output")
    last: tuple[str, ...] = key((), _SIGNALS, "marks a frame's last beat; checked at the output")
    keep: tuple[str, ...] = key((), _SIGNALS, "marks the part of a beat that is in use")
    words_per_beat: int = key(
        1,
        integer(1, 4096),
        "for a wider port than ours: the first word is lowest, and a frame begins a new beat",
    )
    beats_per_word: int = key(
        1,
        integer(1, 4096),
        "for a narrower port: lane 0 comes first, and of one value the top bits",
    )

    def validate(self) -> None:
        if min(self.words_per_beat, self.beats_per_word) > 1:
            raise InputError("give words_per_beat or beats_per_word, not both")


@dataclass(frozen=True, kw_only=True)
class Input(Side):
    cells: str = key("faded", one_of("faded", "equalised"), "equalised is y / h, with a weight")
    word_gap: int = key(0, _CYCLES, "idle cycles after each beat")
    frame_gap: int = key(0, _CYCLES, "idle cycles after each frame")
    pauses: str = key(
        "anywhere", one_of("anywhere", "between-frames", "never"), "where the bench may pause"
    )
    idle: str = key(
        "junk",
        one_of("junk", "quiet"),
        "what comes between beats; quiet holds the data and drops the markers",
    )
    min_frame_words: int = key(1, integer(1, 2**31), "shorter frames are left out")
    max_frame_words: int = key(2**31, integer(1, 2**31), "longer frames are left out")
    flush: int = key(0, _CYCLES, "beats of zeros that push the last words out")


@dataclass(frozen=True, kw_only=True)
class Output(Side):
    holds: bool = key(True, flag(), "false if valid waits for ready, or a stalled beat may change")
    skip: int = key(0, _CYCLES, "beats without meaning that follow a reset")


@dataclass(frozen=True, kw_only=True)
class Control(Config):
    reset: tuple[str, ...] = key((), _SIGNALS, "the resets, which are asserted together")
    reset_cycles: int = key(8, integer(1, _MAX_CYCLES), "a reset's length, on the slowest clock")
    wait_after_reset: int = key(0, _CYCLES, "cycles in which the core is neither fed nor watched")
    reset_midstream: bool = key(
        True, flag(), "a reset clears a running core; if false, each pass starts a new simulation"
    )
    power_up: str = key(
        "unknown",
        one_of("unknown", "zeros"),
        "zeros is for an FPGA: initial values hold, and Verilator starts other registers at 0",
    )
    enable: tuple[str, ...] = key(
        (), _SIGNALS, "a clock enable on the input's clock; the bench drops it with chance --stall"
    )
    time_out: int | None = key(
        None,
        or_auto(integer(1, 2**30)),
        "cycles in which nothing may move; auto is 250,000, or more if the core iterates",
    )


@dataclass(frozen=True, kw_only=True)
class PortMap:
    at: Callable[..., AbstractContextManager[None]]
    """Takes a key's tables and its name. An InputError raised meanwhile gains its line."""
    clocks: Mapping[str, float]
    """Periods in ns. None are in a map that only binds nodes, in a core with our own ports."""
    control: Control
    tie: Mapping[str, Any]
    input: Input
    output: Output
    status: Strobe
    fields: Mapping[str, Mapping[str, FieldMap | None]]
    """For ``input``, ``output`` and ``status``. None stands for a field that the core lacks."""
    parameters: Mapping[str, Any]
    defines: Mapping[str, Any]
    compare: Mapping[str, Any]
    nodes: tuple[Binding, ...] = ()
    padded: str | None = None
    """An output whose bits must be zero where no field lies."""

    @property
    def lacking(self) -> list[str]:
        sides = (self.fields["output"], self.fields["status"])
        return [name for side in sides for name, rule in side.items() if rule is None]

    @property
    def lacks_gain(self) -> bool:
        return any(rule is None and name in WEIGHTS for name, rule in self.fields["input"].items())

    @property
    def allows_extra_words(self) -> bool:
        return bool(self.input.flush) or not self.output.valid

    @property
    def unchecked(self) -> list[str]:
        """What the bench asks of other cores, and not of this one."""
        checks = {
            "extra words after the last": self.allows_extra_words,
            "that a stalled word holds": self.output.ready and not self.output.holds,
            "a reset in mid-stream": not (self.control.reset and self.control.reset_midstream),
            "a power-up from other than zeros": self.control.power_up == "zeros",
        }
        return [check for check, is_off in checks.items() if is_off]
