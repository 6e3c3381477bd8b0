"""Sizes and pipeline times that the decoder's parts and its program agree on."""

from dataclasses import dataclass
from math import prod

from goldcell.refmodel.fec.ldpc.config import A_MIN, DENSE_DEGREE, THREE_MIN, Arithmetic, LdpcConfig

BOX_PLUS_CLOCKS = 3
BANKS = 3
"""Layers in flight: one is read, one is written, and one is in the pipeline between them."""
_BUFFER_ROWS = 512


@dataclass(frozen=True)
class Times:
    """Clocks from a slot's start until each of these stands in a register."""

    address: int
    seen: int
    """The posteriors, turned to the checks' order."""
    sent: int
    """Those less the old messages."""
    size: int
    ranked: int
    to_least: int
    to_rest: int
    recalled: int
    """What an update needs, from the buffers. From here on, times count from the write's slot."""
    message: int
    store: int


@dataclass(frozen=True)
class Geometry:
    """A circulant takes one slot of ``phases`` clocks.

    Check ``p * lane + phase`` of a layer is worked on in that lane and phase, where p is the
    phases that its code uses. A smaller lifting size leaves some lanes or phases idle.
    """

    arithmetic: Arithmetic
    lanes: int
    phases: int
    liftings: tuple[int, ...]
    columns: int
    message_columns: int
    layers: int
    edges: int
    degree: int
    has_gap: bool
    has_repeats: bool
    has_sparse_layers: bool
    times: Times

    def buffered_columns(self, columns: int) -> int:
        return max(min(columns, _BUFFER_ROWS // self.phases), 2)


def rotator_radices(lanes: int) -> list[int]:
    """The ways in which each level can move a word. Two levels take a clock."""
    radices: list[int] = []
    while (rest := -(-lanes // prod(radices))) > 1:
        radices.append(2 if len(radices) % 2 or rest in (2, 4) else 3)
    return radices


def lanes_in_use(config: LdpcConfig) -> set[int]:
    return {z // config.phases_of(z) for z in {code.lifting for code in config.ldpc_codes}}


def _times(config: LdpcConfig) -> Times:
    address, rule = 7, config.arithmetic.rule
    # Shifters for a changing number of lanes are joined in a clock of their own.
    clocks = max(-(-len(rotator_radices(config.lane_count)) // 2), 1)
    seen = address + 2 + clocks + (len(lanes_in_use(config)) > 1)
    ranked = seen + 3
    if rule == THREE_MIN:
        to_least = ranked + 1 + BOX_PLUS_CLOCKS
        to_rest = to_least + BOX_PLUS_CLOCKS
    else:
        to_least = to_rest = ranked + (
            min(config.phase_count, BOX_PLUS_CLOCKS) if rule == A_MIN else 2
        )
    recalled = to_rest + 2
    reading = address, seen, seen + 1, seen + 2, ranked
    return Times(*reading, to_least, to_rest, recalled, recalled + 1, recalled + 2)


def geometry_of(config: LdpcConfig) -> Geometry:
    """Large enough for each of the config's codes."""
    codes = config.ldpc_codes
    layers = {layer for code in codes for layer in code.layers}
    return Geometry(
        arithmetic=config.arithmetic,
        lanes=config.lane_count,
        phases=config.phase_count,
        liftings=tuple(sorted({code.lifting for code in codes})),
        columns=max(code.columns for code in codes),
        message_columns=max(len(code.message_columns) for code in codes),
        layers=max(len(code.layers) for code in codes),
        edges=max(sum(map(len, code.layers)) for code in codes),
        degree=max(map(len, layers)),
        has_gap=any(code.has_gap for code in codes),
        has_repeats=any(len({column for column, _ in x}) < len(x) for x in layers),
        has_sparse_layers=min(map(len, layers)) < DENSE_DEGREE,
        times=_times(config),
    )
