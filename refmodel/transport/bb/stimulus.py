"""Seeded BB frames, intact and corrupted."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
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
from goldcell.refmodel.transport.bb.adaptation import Adaptation, Issy
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.packets import NULL_PACKET

_LONGEST_FIELD = 0xFFFF // 8
_ISSIES: tuple[Issy, ...] = ("long", "short", "off")
FORMATS = tuple(
    Adaptation(high_efficiency=efficient, issy=issy, deletes_nulls=deletes)
    for deletes, issy, efficient in itertools.product((True, False), _ISSIES, (False, True))
    if not (efficient and issy == "short")
)
NORMAL, EFFICIENT = FORMATS[-2:]
_FEW_NULLS = (1, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0)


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
    """Frames of one stream of random packets, with random ISSY.

    ``nulls`` gives the null packets that are deleted before each, over and over.
    """

    def __init__(
        self, rng: np.random.Generator, how: Adaptation, nulls: Iterable[int] = _FEW_NULLS
    ) -> None:
        self._rng, self.how, self._nulls = rng, how, itertools.cycle(nulls)
        self.efficient, self.unit = how.high_efficiency, how.unit_bits // 8
        self.sent = random_packets(rng, 0)
        self._waiting, self._crc = np.zeros(0, np.uint8), np.zeros(1, np.uint8)

    @property
    def left(self) -> int:
        """Bits before the next unit."""
        return len(self._waiting)

    def _noise(self, *shape: int) -> Bytes:
        return self._rng.integers(0, 256, shape, np.uint8)

    def _units(self, count: int) -> Bytes:
        packets = random_packets(self._rng, count)
        units = np.hstack([packets, self._noise(count, self.how.issy_bytes)])
        if self.how.deletes_nulls:
            nulls = np.fromiter(self._nulls, np.uint8, count)
            units = np.column_stack([units, nulls])
            packets = np.insert(packets, np.repeat(np.arange(count), nulls), NULL_PACKET, axis=0)
        self.sent = np.concatenate([self.sent, packets])
        crcs = np.append(self._crc, crc8(units[:, 1:]))
        units[:, 0], self._crc = crcs[:-1], crcs[-1:]
        return units[:, self.efficient :]

    def frame(self, length: int, padding: int = 0) -> Bytes:
        """``length`` counts the data field's bytes."""
        return self.frame_of(8 * length, padding)

    def frame_of(self, bits: int, padding: int = 0) -> Bytes:
        """Random bits follow the data field to the end of a byte, and ``padding`` bytes more."""
        how, start = self.how, self.left
        units = self._units(max(-(-(bits - start) // how.unit_bits), 0))
        stream = np.append(self._waiting, np.unpackbits(units))
        self._waiting, size = stream[bits:], -(-bits // 8) + padding
        behind = self._noise(8 * size - bits) & 1
        frame = np.zeros(bb.HEADER_BYTES + size, np.uint8)
        frame[bb.HEADER_BYTES :] = np.packbits(np.append(stream[:bits], behind))
        frame[bb.MATYPE], frame[bb.STREAM_ID] = how.matype, how.stream_id or 0
        with_field(frame, bb.DFL, bits)
        with_field(frame, bb.SYNCD, start if start < bits else bb.NO_START)
        if not self.efficient:
            with_field(frame, bb.UPL, how.unit_bits)[bb.SYNC] = SYNC_BYTE
        elif how.issy != "off":
            frame[bb.UPL], frame[bb.SYNC] = self._noise(2), self._noise(1)
        return sealed(frame, self.efficient)

    def frame_to(self, beyond: int, units: int = 1) -> Bytes:
        """It ends ``beyond`` bits after the end of a unit, the open one being number 0."""
        return self.frame_of(self.left + units * self.how.unit_bits + beyond)

    def claiming(self, frame: Bytes, where: slice, value: int) -> Bytes:
        return sealed(with_field(frame, where, value), self.efficient)


class _Frame(NamedTuple):
    data: Bytes
    failed: int = 0
    bad: int = 0


def _sound(sender: Sender, rng: np.random.Generator) -> _Frame:
    """Most end near the end of a unit, where the rules meet."""
    edge = sender.left + sender.how.unit_bits * int(rng.integers(0, 2))
    edge += int(rng.choice([0, rng.integers(-9, 18)], p=[0.3, 0.7]))
    bits = max(edge if rng.random() < 0.6 else int(rng.integers(0, 2400)), 0)
    return _Frame(sender.frame_of(bits, int(rng.choice([0, 0, 1, 13])) + (bits == 0)))


def _wrong_headers(sender: Sender) -> Iterator[_Frame]:
    """Each bit of a header flipped, under a right CRC-8; then a SYNCD that is almost 65535."""
    for bit in range(8 * bb.HEADER_BYTES):
        yield _Frame(sender.frame_to(-40 - bit % 8, int(sender.left < 48)))
        frame = sender.frame(20, 2)
        frame[bit // 8] ^= 0x80 >> bit % 8
        yield _Frame(sealed(frame, sender.efficient) if bit < 72 else frame)
    for bit in range(16):
        yield _Frame(sender.frame_to(9))
        yield _Frame(sender.claiming(sender.frame_to(0, 0), bb.SYNCD, bb.NO_START ^ 1 << bit))


def _limits(sender: Sender) -> Iterator[_Frame]:
    """Each limit of SYNCD, and each UPL that is near the right one."""
    unit = sender.how.unit_bits
    for bits, syncd in ((unit + 99, unit), (400, 400), (400, 399), (unit + 99, 0)):
        yield _Frame(sender.claiming(sender.frame_of(bits), bb.SYNCD, syncd))
        yield _Frame(sender.frame_to(-100))
    for beyond in (1, 8):  # after a gap, a field that begins just within a unit
        sender.frame_to(beyond)
        yield _Frame(sender.frame_to(20))
    near = 0, *range(1496, 1552, 8), *(unit ^ 1 << bit for bit in range(16))
    for upl in () if sender.efficient else near:
        yield _Frame(sender.claiming(sender.frame(100), bb.UPL, upl))


def _far_fields(sender: Sender) -> Iterator[_Frame]:
    """Headers that a single bit of SYNCD, UPL or DFL makes wrong."""
    for bit in range(11, 16):  # beyond the unit, in a data field that is said to hold it
        start, frame = sender.left, with_field(sender.frame_to(9), bb.DFL, 0xFFFF)
        yield _Frame(sender.claiming(frame, bb.SYNCD, start | 1 << bit))
        yield _Frame(sender.frame_to(-99))
        frame = with_field(sender.frame_to(0, 0), bb.DFL, 99 | 1 << bit)
        yield _Frame(sealed(frame, sender.efficient))
        yield _Frame(sender.frame_to(9, 1))
    for bit in range(0 if sender.efficient else 16):
        yield _Frame(sender.claiming(sender.frame_to(9, 0), bb.UPL, 1 << bit))
    for bit, beyond in itertools.product(range(11), (0, 1)):  # no unit starts, or so it says
        yield _Frame(sender.frame_to(-(1 << bit)))
        yield _Frame(sender.claiming(sender.frame_to(beyond, 0), bb.SYNCD, bb.NO_START))
    for bit in range(16):  # nor can one that begins between two units say so
        yield _Frame(sender.frame_to(0, int(sender.left == 0)))
        frame = with_field(sender.frame(sender.unit), bb.SYNCD, bb.NO_START)
        yield _Frame(sender.claiming(frame, bb.DFL, 1 << bit))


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
            frame = sender.frame_of(max(sender.left + int(rng.integers(-1, 2)), 1))
            yield _Frame(sender.claiming(frame, bb.SYNCD, bb.NO_START))
        # Otherwise the frame is lost without a trace.
        yield _sound(sender, rng)


def _odd_bits(sender: Sender, rng: np.random.Generator) -> Iterator[_Frame]:
    """Fields of a few bits, and a damaged byte at each place about a unit's end."""
    for bits in rng.integers(0, 18, 200).tolist():
        yield _Frame(sender.frame_of(bits, int(bits == 0)))
    for beyond in (-9, -8, -7, -1, 0, 1, 7, 8):
        yield _Frame(sender.frame_to(beyond))
        yield _Frame(sender.frame(1), failed=1)
        yield _Frame(sender.frame_of(int(rng.integers(1, 3))))
        yield _Frame(sender.frame_to(0))
    for bit in range(0 if sender.efficient else 8):  # a CRC-8 with one wrong bit
        yield _Frame(sender.frame_to(0))
        frame = sender.frame(1)
        frame[-1] ^= 1 << bit
        yield _Frame(frame)


def _gaps(sender: Sender) -> Iterator[_Frame]:
    """Gaps that a cut frame or another stream's number shows, even where SYNCD agrees."""
    for beyond, missing in ((0, 1), (3, 1), (8, 1), (0, sender.unit), (72, sender.unit)):
        yield _Frame(sender.frame_to(beyond, 2)[:-missing])
        yield _Frame(sender.frame(sender.unit + 7))
    for bit in range(8):
        sender.frame(sender.unit)
        other = (sender.how.stream_id or 0) ^ 1 << bit
        yield _Frame(sender.claiming(sender.frame(sender.unit), bb.STREAM_ID, other))
        yield _Frame(sender.frame(sender.unit))


def _changes(rng: np.random.Generator) -> Iterator[_Frame]:
    """From each format to the others, where SYNCD agrees in either way of counting."""
    for formats in itertools.combinations(FORMATS, 2):
        if formats[0].high_efficiency != formats[1].high_efficiency and rng.random() < 0.7:
            continue
        old, new = (Sender(rng, how, [0]) for how in formats)
        yield _Frame(old.frame_to(-100))
        new.frame_of(old.how.unit_bits - 100 + 8 * (old.efficient - new.efficient))
        yield _Frame(new.frame_to(9, 0))


def _round(rng: np.random.Generator) -> Iterator[_Frame]:
    for turn, how in enumerate(FORMATS):
        sender = Sender(rng, replace(how, stream_id=(None, 0xFF)[turn // 2 % 2]))
        yield _Frame(sender.frame_to(43))
        yield from _mishaps(sender, rng)
        yield from _limits(sender)
        if turn < 2:
            yield from _odd_bits(sender, rng)
            yield from _gaps(sender)
    yield from _changes(rng)
    for how in (NORMAL, EFFICIENT):
        sender = Sender(rng, how)
        yield _Frame(sender.frame_of(1 << 15 if sender.efficient else 0xFFFF, 300))
        yield _Frame(sender.frame(400, _LONGEST_FIELD + 9), failed=sender.efficient)
        yield from _wrong_headers(sender)
        yield from _far_fields(sender)
    counts = [bb.MOST_DELETED, *(1 << bit for bit in range(2, 8))]
    yield _Frame(Sender(rng, FORMATS[0], counts).frame_to(8, len(counts)))


def _stream(frames: Iterator[_Frame], words: int | None) -> Stream:
    taken = enough(frames, words, lambda frame: len(frame.data))
    status = [{FAILED_FLAG.name: frame.failed, BAD_FRAME.name: frame.bad} for frame in taken]
    return stream_of(BYTE, [frame.data for frame in taken], status)


def deframer_stimulus(config: CoreConfig, seed: int, words: int | None) -> Stream:
    rng = np.random.default_rng(seed)
    rounds = itertools.count() if words else range(1)
    return _stream((frame for _ in rounds for frame in _round(rng)), words)


def descrambler_stimulus(config: CoreConfig, seed: int, words: int | None) -> Stream:
    """The longest frame outlasts the sequence's period."""
    rng = np.random.default_rng(seed)

    def frames() -> Iterator[_Frame]:
        while True:
            for number, length in enumerate((70, 1, 1, 2, 3, 200, 1, 879, 9, 6730, 40)):
                yield _Frame(rng.integers(0, 256, length, np.uint8), number % 2, number // 2 % 2)

    return _stream(frames(), words or 8000)
