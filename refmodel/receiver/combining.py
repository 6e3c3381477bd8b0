"""Maximal-ratio combining of several recordings of one signal.

Blocks are paired by their cells and not by their times, so the recordings need share no clock, and
may start a few blocks apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from goldcell.refmodel.link.diversity import combine_antennas
from goldcell.refmodel.modem.symbols import Cells
from goldcell.refmodel.receiver.blocks import Block

_AHEAD = 3
_SAMPLE_CELLS = 1 << 14
_ALIKE = 0.8


def _likeness(a: Block, b: Block) -> float:
    """About 1 if the two hold the same cells, and 0 if not."""
    low, high = max(a.first, b.first), min(a.first + len(a.y), b.first + len(b.y))
    if a.mode != b.mode or low >= high:
        return 0.0
    step = max((high - low) * a.y.shape[1] // _SAMPLE_CELLS, 1)
    (ya, ha), (yb, hb) = (
        [x[low - block.first : high - block.first].ravel()[::step] for x in (block.y, block.h)]
        for block in (a, b)
    )
    expected = float(np.sum(np.abs(ha * hb) ** 2, dtype=float))
    return float(np.vdot(ya * ha.conj(), yb * hb.conj()).real) / expected if expected else 0.0


def _partner(block: Block, queue: list[Block]) -> int | None:
    """Among blocks that are all alike, as in a stream of null packets, the nearest in time."""
    likenesses = [_likeness(block, other) for other in queue]
    least = max(max(likenesses, default=0) - 0.05, _ALIKE)
    alike = [index for index, likeness in enumerate(likenesses) if likeness >= least]
    return min(alike, key=lambda n: abs(queue[n].start_seconds - block.start_seconds), default=None)


def _merged(blocks: dict[int, Block]) -> Block:
    parts = list(blocks.values())
    first = min(part.first for part in parts)
    rows = max(part.first + len(part.y) for part in parts) - first
    y: Cells = np.empty((rows, parts[0].y.shape[1]), np.complex64)
    h, snr = np.empty_like(y), sum(1 / part.noise_var for part in parts)
    for row in range(rows):
        own = [part for part in parts if 0 <= first + row - part.first < len(part.y)]
        scales = np.array([[np.sqrt(len(own) / (snr * part.noise_var))] for part in own], "f")
        y[row], h[row] = combine_antennas(
            scales * np.array([part.y[first + row - part.first] for part in own]),
            scales * np.array([part.h[first + row - part.first] for part in own]),
        )
    readings = {number: block.readings[0] for number, block in blocks.items()}
    return replace(parts[0], y=y, h=h, noise_var=1 / snr, first=first, readings=readings)


def combined(streams: Sequence[Iterator[Block]]) -> Iterator[Block]:
    if len(streams) == 1:
        yield from streams[0]
        return
    queues: list[list[Block]] = [[] for _ in streams]
    ended_last: set[int] = set()
    while True:
        for queue, stream in zip(queues, streams, strict=True):
            queue += islice(stream, _AHEAD - len(queue))
        waiting = sorted(
            (n for n, queue in enumerate(queues) if queue), key=lambda n: queues[n][0].start_seconds
        )
        if not waiting:
            return
        places = {
            n: {m: 0 if m == n else _partner(queues[n][0], queues[m]) for m in waiting}
            for n in waiting
        }
        # A block that another recording has further back in its queue must wait for those before.
        lead = next((n for n in waiting if not any(places[n].values())), waiting[0])
        blocks = {n: queues[n].pop(0) for n, place in places[lead].items() if place == 0}
        whole = _merged(blocks)
        starting = [n for n, block in blocks.items() if block.first == whole.first]
        follows = any(blocks[n].follows and n in ended_last for n in starting)
        ended_last = {
            n for n, b in blocks.items() if b.first + len(b.y) == whole.first + len(whole.y)
        }
        yield replace(whole, follows=follows)
