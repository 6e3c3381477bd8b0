"""The streams of a DVB-T2 signal: a back end for each PLP, and the common PLP merged in."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from goldcell.refmodel.chains.receiver.t2_back_end import T2BackEnd
from goldcell.refmodel.frontend.blocks import Block, Selection
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.model import Packets
from goldcell.refmodel.transport.common_plp.merger import Merger, Written
from goldcell.refmodel.transport.signalling.schedule import Cadence

Outputs = Iterator[tuple[int, Written]]
"""Pieces, each with its PLP's id."""


def by_plp(block: Block) -> dict[int, Block]:
    """Each with a FEC block in a row."""
    y, h, blocks = block.y.reshape(-1), block.h.reshape(-1), dict[int, Block]()
    for whole in block.contents:
        size = whole.mode.cells_per_block
        count = min(whole.blocks, len(y) // size) * size
        own = replace(
            block, mode=whole.mode, y=y[:count].reshape(-1, size), h=h[:count].reshape(-1, size)
        )
        if whole.gain > 1:  # more would overflow the demapper's port
            gain = np.float32(whole.gain)
            own = replace(
                own, y=own.y / gain, h=own.h / gain, noise_var=own.noise_var / whole.gain**2
            )
        y, h = y[count:], h[count:]
        blocks |= {whole.plp: own} if count else {}
    return blocks


class PlpStreams:
    """``back_end`` makes one for a PLP's id and mode."""

    def __init__(self, back_end: Callable[[int, T2Mode], T2BackEnd], log: ReceptionLog) -> None:
        self._new_back_end, self._log = back_end, log
        self.back_ends: dict[int, T2BackEnd] = {}
        self._outputs: dict[int, int | None] = {}
        self._mergers: dict[int, Merger] = {}
        self._now = 0.0

    def _routed(self, plp: int, piece: Packets) -> Outputs:
        for data, merger in self._mergers.items():
            if self._outputs[data] == plp:
                merger.add_common(piece, self._now)
        if plp in self._mergers:
            self._mergers[plp].add_data(piece, self._now)
        elif plp in self._outputs:
            yield plp, Written(piece.packets, piece.flagged)

    def _end_merge(self, plp: int) -> Outputs:
        merger, common = self._mergers.pop(plp), self._outputs[plp]
        yield from ((plp, piece) for piece in merger.release(math.inf))
        if merger.has_gaps:
            self._log.note(f"PLP {plp} lacks the packets of its common PLP where that was lost")
        elif merger.has_released and not merger.has_aligned:
            self._log.note(
                f"PLP {plp} is without its common PLP {common}, "
                "which was not received or has no ISCR to line it up by"
            )

    def _follow(self, chosen: Selection, frame_samples: float) -> Outputs:
        for plp in [n for n in self._mergers if chosen.outputs.get(n) != self._outputs[n]]:
            yield from self._end_merge(plp)
        self._outputs = chosen.outputs
        for plp, common in chosen.outputs.items():
            if common is not None and plp not in self._mergers:
                period = max(Cadence.of(chosen.plps[n]).period for n in (plp, common))
                self._mergers[plp] = Merger((2 * period + 0.5) * frame_samples)

    def feed(self, block: Block, parts: dict[int, Block]) -> Outputs:
        assert block.selection is not None
        sample_seconds = next(iter(block.readings.values())).sample_seconds
        for plp, back_end in self.back_ends.items():
            if not (block.follows or plp in block.intact):
                yield from self._routed(plp, back_end.flush())
        yield from self._follow(block.selection, block.seconds / sample_seconds)
        self._now = block.start_seconds / sample_seconds
        for plp, part in parts.items():
            assert isinstance(part.mode, T2Mode)
            if (old := self.back_ends.get(plp)) and old.mode != part.mode:
                yield from self._routed(plp, self.back_ends.pop(plp).flush())
            if plp not in self.back_ends:
                self.back_ends[plp] = self._new_back_end(plp, part.mode)
            yield from self._routed(plp, self.back_ends[plp].feed(part))
        for plp, merger in self._mergers.items():
            with self._log.timing("packets"):
                pieces = list(merger.release(self._now))
            yield from ((plp, piece) for piece in pieces)

    def flush(self) -> Outputs:
        for plp, back_end in self.back_ends.items():
            yield from self._routed(plp, back_end.flush())
        for plp in [*self._mergers]:
            yield from self._end_merge(plp)
