"""Seeded BB frames, intact and corrupted."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.streams import Stream, enough
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb.model import crc8

_ONE_CONSTANT_STREAM = 0x30
_LONGEST_FIELD = 0xFFFF // 8


def random_packets(rng: np.random.Generator, count: int) -> Bytes:
    packets = rng.integers(0, 256, (count, PACKET_BYTES), np.uint8)
    packets[:, 0] = SYNC_BYTE
    packets[:, 1] &= TRANSPORT_ERROR - 1
    return packets


def sealed(frame: Bytes, efficient: int) -> Bytes:
    """With the header's CRC-8 made right."""
    frame[bb.HEADER_BYTES - 1] = crc8(frame[: bb.HEADER_BYTES - 1]) ^ efficient
    return frame


def with_field(frame: Bytes, where: slice, value: int) -> Bytes:
    frame[where] = list(value.to_bytes(where.stop - where.start))
    return frame


class Sender:
    """Frames of one stream of random packets."""

    def __init__(self, rng: np.random.Generator, efficient: bool, stream_id: int = 0) -> None:
        self._rng, self.efficient, self.unit = rng, efficient, PACKET_BYTES - efficient
        self.sent, self._stream_id = random_packets(rng, 0), stream_id
        self._waiting, self._crc = np.zeros(0, np.uint8), np.zeros(1, np.uint8)

    @property
    def left(self) -> int:
        """Bytes before the next unit."""
        return len(self._waiting)

    def frame(self, length: int, padding: int = 0) -> Bytes:
        """``length`` counts the data field's bytes."""
        start = self.left
        packets = random_packets(self._rng, max(-(-(length - start) // self.unit), 0))
        self.sent, units = np.concatenate([self.sent, packets]), packets.copy()
        crcs = np.append(self._crc, crc8(packets[:, 1:]))
        units[:, 0], self._crc = crcs[:-1], crcs[-1:]
        stream = np.append(self._waiting, units[:, self.efficient :])
        self._waiting = stream[length:]
        frame = np.zeros(bb.HEADER_BYTES + length + padding, np.uint8)
        frame[bb.HEADER_BYTES :][:length] = stream[:length]
        with_field(frame, bb.MATYPE, bb.TRANSPORT_STREAM | _ONE_CONSTANT_STREAM)
        with_field(frame, bb.STREAM_ID, self._stream_id)
        with_field(frame, bb.DFL, 8 * length)
        with_field(frame, bb.SYNCD, 8 * start if start < length else bb.NO_START)
        if not self.efficient:
            with_field(frame, bb.UPL, 8 * PACKET_BYTES)[bb.DFL.stop] = SYNC_BYTE
        return sealed(frame, self.efficient)


class _Frame(NamedTuple):
    data: Bytes
    failed: int = 0
    bad: int = 0


def _sound(sender: Sender, rng: np.random.Generator) -> _Frame:
    """Most end near the end of a unit, where the rules meet."""
    edge = sender.left + sender.unit * int(rng.integers(0, 3)) + int(rng.integers(-1, 3))
    length = max(edge if rng.random() < 0.6 else int(rng.integers(0, 400)), 0)
    return _Frame(sender.frame(length, int(rng.choice([0, 0, 1, 30])) + (length == 0)))


def _wrong_headers(sender: Sender) -> Iterator[_Frame]:
    """Each bit of a header flipped, under a right CRC-8; then each limit of SYNCD."""
    for bit in range(8 * bb.HEADER_BYTES):
        frame = sender.frame(sender.unit + 3, 2)
        frame[bit // 8] ^= 0x80 >> bit % 8
        yield _Frame(sealed(frame, sender.efficient) if bit < 72 else frame)
        yield _Frame(sender.frame(sender.unit - 20))
    limits = [(400, n) for n in (sender.unit - 1, sender.unit, 256)] + [(50, 49), (50, 50)]
    syncds = [(length, 8 * start) for length, start in limits]
    syncds += [(300, bb.NO_START ^ 1 << bit) for bit in range(16)]
    for length, syncd in syncds:
        yield _Frame(sealed(with_field(sender.frame(length), bb.SYNCD, syncd), sender.efficient))
        yield _Frame(sender.frame(sender.unit + 9))


def _far_fields(sender: Sender) -> Iterator[_Frame]:
    """Headers that a single bit of SYNCD, UPL or DFL makes wrong."""
    for bit in range(11, 16):  # a SYNCD beyond the unit, in a data field that is said to hold it
        start, frame = sender.left, sender.frame(2 * sender.unit)
        with_field(with_field(frame, bb.DFL, 8 * _LONGEST_FIELD), bb.SYNCD, 8 * start | 1 << bit)
        yield _Frame(sealed(frame, sender.efficient))
        yield _Frame(sender.frame(sender.unit))
    for bit in range(0 if sender.efficient else 16):
        yield _Frame(sealed(with_field(sender.frame(sender.unit), bb.UPL, 1 << bit), 0))
    for bit, beyond in itertools.product(range(8), (0, 1)):  # no unit starts, or so it says
        yield _Frame(sender.frame(sender.left + sender.unit - (1 << bit) + beyond))
        frame = with_field(sender.frame(sender.left + beyond), bb.SYNCD, bb.NO_START)
        yield _Frame(sealed(frame, sender.efficient))


def _mishaps(sender: Sender, rng: np.random.Generator) -> Iterator[_Frame]:
    for kind in rng.permutation(12):
        yield _sound(sender, rng)
        frame = _sound(sender, rng).data
        if kind < 3:
            yield _Frame(frame, failed=1)
        elif kind == 3:
            yield _Frame(rng.integers(0, 256, len(frame), np.uint8), failed=1)
        elif kind < 6:
            yield _Frame(frame if kind == 4 else frame[:1], int(rng.integers(2)), bad=1)
        elif kind == 6:
            yield _Frame(frame[: rng.choice([1, 9, 10, 11, len(frame) - 1])])
        elif kind < 9:
            frame[rng.integers(bb.HEADER_BYTES, len(frame))] ^= 1 << int(rng.integers(8))
            yield _Frame(frame)
        elif kind == 9:
            length = max(sender.left + int(rng.integers(-1, 2)), 1)
            frame = with_field(sender.frame(length), bb.SYNCD, bb.NO_START)
            yield _Frame(sealed(frame, sender.efficient))
        # Otherwise the frame is lost without a trace.
        yield _sound(sender, rng)


def _gaps(sender: Sender) -> Iterator[_Frame]:
    """Gaps that a cut frame or another stream's number shows, even where SYNCD agrees."""
    for beyond, missing in ((0, 1), (1, 1), (0, sender.unit), (9, sender.unit)):
        yield _Frame(sender.frame(sender.left + 2 * sender.unit + beyond)[:-missing])
        yield _Frame(sender.frame(sender.unit + 7))
    for bit in range(8):
        sender.frame(sender.unit)
        frame = with_field(sender.frame(sender.unit), bb.STREAM_ID, 1 << bit)
        yield _Frame(sealed(frame, sender.efficient))
        yield _Frame(sender.frame(sender.unit))
    yield _Frame(sealed(with_field(sender.frame(sender.unit), bb.UPL, 0), sender.efficient))


def _frames(rng: np.random.Generator) -> Iterator[_Frame]:
    while True:
        for turn in range(16):
            sender = Sender(rng, efficient=bool(turn % 2), stream_id=0xFF * (turn // 4 % 2))
            yield _Frame(sender.frame(2 * sender.unit + 5))
            yield from _mishaps(sender, rng)
            if turn in (0, 1):
                yield from _gaps(sender)
            if turn in (2, 3):
                yield from _wrong_headers(sender)
            if turn in (4, 5):
                yield _Frame(sender.frame(_LONGEST_FIELD if turn == 4 else 4096, 300))
                yield _Frame(sender.frame(400, _LONGEST_FIELD), failed=turn - 4)
            if turn in (6, 7):
                yield from _far_fields(sender)
            if turn % 4 < 2:  # the next stream's first SYNCD then agrees
                yield _Frame(sender.frame(sender.left + sender.unit))


def _stream(frames: Iterator[_Frame], words: int) -> Stream:
    taken = enough(frames, words, lambda frame: len(frame.data))
    status = [{FAILED_FLAG.name: frame.failed, BAD_FRAME.name: frame.bad} for frame in taken]
    return stream_of(BYTE, [frame.data for frame in taken], status)


def deframer_stimulus(config: CoreConfig, seed: int, words: int | None) -> Stream:
    return _stream(_frames(np.random.default_rng(seed)), words or 240_000)


def descrambler_stimulus(config: CoreConfig, seed: int, words: int | None) -> Stream:
    """The longest frame outlasts the sequence's period."""
    rng = np.random.default_rng(seed)

    def frames() -> Iterator[_Frame]:
        while True:
            for number, length in enumerate((70, 1, 1, 2, 3, 200, 1, 879, 9, 6730, 40)):
                yield _Frame(rng.integers(0, 256, length, np.uint8), number % 2, number // 2 % 2)

    return _stream(frames(), words or 8000)
