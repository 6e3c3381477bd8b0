"""Sizes and pipeline times that the decoder's parts and its program agree on."""

from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.fec.ldpc.config import THREE_MIN, LdpcConfig
from goldcell.refmodel.fec.ldpc.layers import layers_of
from goldcell.refmodel.standards.fec_codes import GROUP_BITS

ROTATOR_LEVELS_PER_CLOCK = 2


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
    found: int
    """A layer's new magnitudes."""
    ring: int
    """The same, where the write side takes them."""
    message: int
    total: int
    store: int


@dataclass(frozen=True)
class Geometry:
    """A circulant takes one slot of ``phases`` clocks.

    Check ``phases * lane + phase`` of a layer is worked on in that lane and phase.
    """

    lanes: int
    phases: int
    groups: int
    layers: int
    edges: int
    degree: int
    times: Times


def rotator_levels(lanes: int) -> int:
    """A turn by any amount from 0 to ``lanes``."""
    return (lanes - 1).bit_length()


def geometry_of(config: LdpcConfig) -> Geometry:
    """Large enough for each of the config's codes."""
    address = 5
    seen = address + 2 - (-rotator_levels(config.lanes) // ROTATOR_LEVELS_PER_CLOCK)
    found = seen + 3 + (4 if config.arithmetic.rule == THREE_MIN else 1)
    starts = [layers_of(code).starts for code in config.codes]
    return Geometry(
        lanes=config.lanes,
        phases=GROUP_BITS // config.lanes,
        groups=max(code.n_ldpc for code in config.codes) // GROUP_BITS,
        layers=max(code.q for code in config.codes),
        edges=max(int(s[-1]) for s in starts),
        degree=max(int(np.diff(s).max()) for s in starts),
        times=Times(address, *range(seen, seen + 4), *range(found, found + 5)),
    )
