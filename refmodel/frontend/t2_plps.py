"""Where the PLPs of a T2 frame lie, and their cells in FEC blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells, Order
from goldcell.refmodel.base.gather import gathered
from goldcell.refmodel.frontend.blocks import InterleavingFrame, Selection
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.t2_acquisition import sources_of
from goldcell.refmodel.frontend.t2_signalling import coding_of, lacking
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order, ti_block_sizes
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.ofdm.t2_frame import T2Layout
from goldcell.refmodel.standards.t2_modes import MAX_TI_CELLS
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.schedule import Cadence, cell_addresses, slices_of

Sources = NDArray[np.uint32]


class _Slices(NamedTuple):
    """Runs of cell addresses."""

    start: int
    length: int
    interval: int
    count: int  # type: ignore[assignment]

    @property
    def end(self) -> int:
        return self.start + (self.count - 1) * self.interval + self.length


class _Part(NamedTuple):
    """What one T2 frame holds of an interleaving frame."""

    whole: InterleavingFrame
    framing: Framing
    number: int
    slices: _Slices


def _part_of(post: l1.Post, plp: l1.Values, room: int) -> _Part | None:
    """None if the frame has nothing of this PLP. Raises InputError for impossible signalling."""
    cadence, blocks = Cadence.of(plp), plp["plp_num_blocks"]
    number = cadence.part_in(post.common["frame_idx"])
    if number is None or not blocks:
        return None
    mode = coding_of(plp)
    if plp["plp_type"] > l1.PLP_TYPE_2:
        raise lacking(f"the reserved value {plp['plp_type']} in PLP_TYPE")
    count = slices_of(post.common, plp)
    length, spare = divmod(blocks * mode.cells_per_block, cadence.frames * max(count, 1))
    slices = _Slices(plp["plp_start"], length, post.common["sub_slice_interval"], count)
    if spare or not count:
        raise lacking("FEC blocks that do not divide into their frames and sub-slices")
    if count > 1 and slices.interval < length:
        raise lacking("sub-slices that are longer than their interval")
    if slices.end > room:
        raise lacking("more FEC blocks than its frames hold")
    if blocks > plp["plp_num_blocks_max"]:
        raise lacking("more FEC blocks than its PLP_NUM_BLOCKS_MAX")
    ti_blocks = min(plp["time_il_length"], 1 if plp["time_il_type"] else blocks)
    if ti_blocks and -(-blocks // ti_blocks) > mode.max_fec_blocks:
        raise lacking(f"a TI block of more than the standard's {MAX_TI_CELLS:,} cells")
    whole = InterleavingFrame(plp["plp_id"], mode, blocks, cadence.period)
    return _Part(whole, Framing(fec_blocks=blocks, ti_blocks=ti_blocks), number, slices)


def _overlapping(parts: dict[int, _Part]) -> set[int]:
    """The PLPs that claim a cell of another."""
    runs = sorted(
        (start + n * interval, length, plp_id)
        for plp_id, (*_, (start, length, interval, count)) in parts.items()
        for n in range(count)
    )
    found, end, owner = set(), 0, 0
    for start, length, plp_id in runs:
        if start < end:
            found |= {owner, plp_id}
        end, owner = max((end, owner), (start + length, plp_id))
    return found


@lru_cache(maxsize=2)
def _data_sources(layout: T2Layout, post_cells: int) -> tuple[Sources, Order]:
    """Of each cell address; and for each symbol, how many addresses lie before it."""
    positions = layout.parts(post_cells).data
    firsts = np.searchsorted(layout.places, layout.shape.carriers * np.arange(layout.symbols + 1))
    return sources_of(layout, positions).astype(np.uint32), np.searchsorted(positions, firsts)


def _picked(values: Cells, sources: Sources) -> Cells:
    return gathered(values.reshape(1, -1), sources.reshape(1, -1))[0]


class Piece(NamedTuple):
    """Flat cells, in the order of their FEC blocks."""

    whole: InterleavingFrame
    y: Cells
    h: Cells
    noise_var: float


@dataclass
class _Lane:
    """What is kept of one PLP from frame to frame."""

    cadence: Cadence
    held: list[Piece] = field(default_factory=list)
    sources: tuple[_Part, Sources] | None = None


def _joined(pieces: list[Piece], framing: Framing) -> Piece:
    """Each frame's cells are scaled to the noise of the last."""
    whole, _, _, noise_var = pieces[-1]
    order = sent_order(framing, whole.mode.cells_per_block).astype(np.uint32)
    gains = [np.float32(math.sqrt(noise_var / piece.noise_var)) for piece in pieces]
    y = _picked(np.concatenate([g * p.y for g, p in zip(gains, pieces, strict=True)]), order)
    h = _picked(np.concatenate([g * p.h for g, p in zip(gains, pieces, strict=True)]), order)
    return Piece(replace(whole, gain=float(max(gains))), y, h, noise_var)


class PlpCollector:
    """Takes the frames of one unbroken signal in turn."""

    def __init__(self, layout: T2Layout, post_cells: int, log: ReceptionLog) -> None:
        self._sources, self._before = _data_sources(layout, post_cells)
        self._lanes: dict[int, _Lane] = {}
        self._log = log
        self.lost: set[int] = set()
        """The PLPs that have lost cells. The caller clears it."""

    def _lose(self, plp_id: int) -> None:
        self._lanes[plp_id].held = []
        self.lost.add(plp_id)

    def miss(self, frame_idx: int | None) -> None:
        """That frame is of no use. None is an unknown number of frames."""
        for plp_id, lane in self._lanes.items():
            if frame_idx is None or lane.cadence.part_in(frame_idx) is not None:
                self._lose(plp_id)

    def _parts(self, post: l1.Post, wanted: set[int]) -> dict[int, _Part]:
        parts, faults = {}, {}
        for plp in post.plps:
            try:
                if part := _part_of(post, plp, len(self._sources)):
                    parts[plp["plp_id"]] = part
            except InputError as error:
                faults[plp["plp_id"]] = error
        faults |= dict.fromkeys(_overlapping(parts), lacking("two PLPs in the same cells"))
        if faulty := sorted(faults.keys() & wanted):
            self.lost.update(faulty)
            self._log.refuse(faults[faulty[0]])
        return {n: part for n, part in parts.items() if n in wanted and n not in faults}

    def _own(self, part: _Part) -> Sources:
        if part.slices.count == 1:
            return self._sources[part.slices.start : part.slices.end]
        return self._sources[cell_addresses(*part.slices)]

    def _whole_blocks(self, part: _Part, present: int) -> int:
        """Those of the TI blocks that end within so many addresses."""
        blocks, (start, length, interval, count) = part.whole.blocks, part.slices
        cells = np.clip(present - start - interval * np.arange(count), 0, length).sum()
        ends = np.cumsum([0, *ti_block_sizes(blocks, part.framing.ti_blocks or blocks)])
        return int(ends[ends * part.whole.mode.cells_per_block <= cells][-1])

    def _pieces(
        self, parts: dict[int, _Part], y: Cells, h: Cells, noise_var: float, present: int
    ) -> Iterator[Piece]:
        for plp_id, part in sorted(parts.items(), key=lambda item: item[1].slices.end):
            lane, size = self._lanes[plp_id], part.whole.mode.cells_per_block
            if lane.cadence.frames == 1:
                if lane.sources is None or lane.sources[0] != part:
                    lane.sources = part, self._own(part)[sent_order(part.framing, size)]
                sources = lane.sources[1][: self._whole_blocks(part, present)]
                yield Piece(part.whole, _picked(y, sources), _picked(h, sources), noise_var)
                if len(sources) < part.whole.blocks:
                    return
                continue
            if lane.held and lane.held[0].whole != part.whole:
                self._log.refuse(lacking("an interleaving frame whose T2 frames disagree"))
                self._lose(plp_id)
            if len(lane.held) != part.number:
                self._lose(plp_id)
            if len(lane.held) == part.number and part.slices.end <= present:
                sources = self._own(part)
                lane.held.append(
                    Piece(part.whole, _picked(y, sources), _picked(h, sources), noise_var)
                )
            if len(lane.held) == lane.cadence.frames:
                held, lane.held = lane.held, []
                yield _joined(held, part.framing)

    def take(
        self, post: l1.Post, chosen: Selection, y: Cells, h: Cells, noise_var: float, symbols: int
    ) -> list[Piece]:
        """The interleaving frames that end here. Only the last can be short of ``symbols``."""
        lanes, self._lanes = self._lanes, {}
        self.lost |= lanes.keys() - chosen.decoded
        for plp_id in chosen.decoded:
            cadence, lane = Cadence.of(chosen.plps[plp_id]), lanes.get(plp_id)
            self._lanes[plp_id] = lane if lane and lane.cadence == cadence else _Lane(cadence)
            if lane and lane.cadence != cadence:
                self.lost.add(plp_id)
        parts = self._parts(post, chosen.decoded)
        for plp_id, lane in self._lanes.items():
            is_due = lane.cadence.part_in(post.common["frame_idx"]) is not None
            if lane.held and is_due and plp_id not in parts:
                self._lose(plp_id)
        pieces = self._pieces(parts, y, h, noise_var, int(self._before[symbols]))
        return [piece for piece in pieces if len(piece.y)]


def in_rows(pieces: list[Piece]) -> tuple[Cells, Cells]:
    """``y`` and ``h`` end to end, in the longest rows that divide every FEC block."""
    width = math.gcd(*(piece.whole.mode.cells_per_block for piece in pieces))
    if not pieces[1:]:
        return pieces[0].y.reshape(-1, width), pieces[0].h.reshape(-1, width)
    y, h = np.concatenate([p.y for p in pieces]), np.concatenate([p.h for p in pieces])
    return y.reshape(-1, width), h.reshape(-1, width)
