"""Mode adaptation (EN 302 755, section 5.1): transport packets into BB frames."""

import math
from typing import NamedTuple

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.standards.dvbt import SYNC_BYTE
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb import issy
from goldcell.refmodel.transport.bb.adaptation import PACKET_BITS, Adaptation, Pace
from goldcell.refmodel.transport.bb.in_band import type_b
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.packets import PacketSupply, are_null

_HEADER_BITS = 8 * bb.HEADER_BYTES


class _Sent(NamedTuple):
    """Packets that are not deleted."""

    packets: Bytes
    numbers: Ints
    """Their places in the input."""


def _as_bytes(values: Ints, count: int) -> Bytes:
    return (values[:, None] >> 8 * np.arange(count)[::-1]).astype(np.uint8)


class Framer:
    """Each call gives an interleaving frame, as ``[frame, k_bch]`` before scrambling.

    ISSY, in-band type B and :meth:`timed_frames` need ``pace``.
    """

    def __init__(
        self, k_bch: int, adaptation: Adaptation, packets: PacketSupply, pace: Pace | None = None
    ) -> None:
        self._k_bch, self._how, self._packets, self._given_pace = k_bch, adaptation, packets, pace
        self._unit, self._crc_bits = adaptation.unit_bits, 8 * (not adaptation.high_efficiency)
        self._held = np.zeros(self._crc_bits, np.uint8)  # no unit comes before the first
        self._frame = self._taken = self._sent_bits = 0
        self._last = -1
        """The number of the last packet that was not deleted."""
        self._unsent: Ints = np.zeros(0, np.int64)
        self.whole_packets = 0
        """Those of the input that a receiver can have, from the frames so far."""

    @property
    def _pace(self) -> Pace:
        assert self._given_pace is not None
        return self._given_pace

    def frames(self, count: int) -> Bits:
        """Fills every data field to its end, and deletes nothing."""
        size = self._how.field_bits(self._k_bch, count)
        sent = self._take(max(-((len(self._held) - size) // self._unit), 0))
        return self._framed(sent, size, count)

    def timed_frames(self, most: int, least: int = 0) -> Bits:
        """The input that arrives in an interleaving frame's time, in as few frames as hold it."""
        how, arrived = self._how, math.floor((self._frame + 1) * self._pace.frame_bits)
        # A packet of which only the sync byte has come waits for the next frame.
        sent = self._take(-((8 - arrived) // PACKET_BITS) - self._taken)
        if how.deletes_nulls:
            sent = self._without_nulls(sent, arrived // PACKET_BITS - 1)
        size = len(self._held) + len(sent.numbers) * self._unit
        last = int(sent.numbers[-1]) if len(sent.numbers) else self._last
        if (missing := (last + 1) * PACKET_BITS - arrived) > 0:
            size -= missing + self._unit - 8 * bb.PAYLOAD_BYTES
        count = max(-(-(size + how.in_band_bits) // (self._k_bch - _HEADER_BITS)), least)
        if count > most:
            name = "the stream" if how.stream_id is None else f"PLP {how.stream_id}"
            raise InputError(
                f"{name} needs {count} FEC blocks in interleaving frame {self._frame}, "
                f"and may have {most}"
            )
        return self._framed(sent, size, count)

    def _take(self, count: int) -> _Sent:
        self._taken += count
        return _Sent(self._packets.take(count), np.arange(self._taken - count, self._taken))

    def _without_nulls(self, taken: _Sent, last_whole: int) -> _Sent:
        packets, numbers = taken
        stays = ~are_null(packets) | (self._how.keeps_last & (numbers == last_whole))
        since = numbers - np.maximum.accumulate(np.where(stays, numbers, self._last))
        stays = since % (bb.MOST_DELETED + 1) == 0
        return _Sent(packets[stays], numbers[stays])

    def _times(self, numbers: Ints) -> Ints:
        """In Python's integers, since the step is a long fraction."""
        step, parts = self._pace.packet_samples.as_integer_ratio()
        return np.array([(2 * n * step + parts) // (2 * parts) for n in numbers.tolist()], np.int64)

    def _issy(self, numbers: Ints, first: int = 0) -> Ints:
        """For these packets. TTO and BUFS come from ``first`` on, but leave room for an ISCR."""
        long = self._how.issy_bytes != bb.SHORT_ISSY
        fields, room = issy.iscr_fields(self._times(numbers), long), len(numbers) - first
        if room > 1:
            time = self._pace.time_to_output(int(numbers[first]), self._frame)
            fields[first] = issy.tto_field(time, long)
        if room > 2:
            fields[first + 1] = issy.bufs_field(self._pace.buffer_bits)
        return fields

    def _units(self, sent: _Sent) -> Bits:
        """Each with its own CRC-8 behind it."""
        how, parts = self._how, [sent.packets[:, 1:]]
        if how.issy_bytes:
            # A unit belongs to the frame in which the CRC-8 before it begins.
            fields = self._issy(sent.numbers, int(len(self._held) < self._crc_bits))
            parts.append(_as_bytes(fields, bb.LONG_ISSY)[:, : how.issy_bytes])
        if how.deletes_nulls:
            parts.append(_as_bytes(np.diff(sent.numbers, prepend=self._last) - 1, 1))
        if not how.high_efficiency:
            parts.append(crc8(np.hstack(parts))[:, None])
        return np.unpackbits(np.hstack(parts))

    def _headers(self, starts: Ints, lengths: Ints, sent: _Sent) -> Bits:
        how, headers = self._how, np.zeros((len(starts), bb.HEADER_BYTES), np.uint8)
        syncd = -(self._sent_bits + starts) % self._unit
        has_start = syncd < lengths
        headers[:, bb.MATYPE], headers[:, bb.STREAM_ID] = how.matype, how.stream_id or 0
        headers[:, bb.DFL] = _as_bytes(lengths, 2)
        headers[:, bb.SYNCD] = _as_bytes(np.where(has_start, syncd, bb.NO_START), 2)
        shared = np.full(len(starts), 0 if how.high_efficiency else self._unit << 8 | SYNC_BYTE)
        if how.high_efficiency and how.issy != "off":
            firsts = (starts + syncd - len(self._held))[has_start] // self._unit
            shared[:] = issy.bufs_field(self._pace.buffer_bits)
            shared[has_start] = self._issy(sent.numbers[firsts])
        headers[:, bb.UPL], headers[:, bb.SYNC] = _as_bytes(shared >> 8, 2), _as_bytes(shared, 1)
        headers[:, -1] = crc8(headers[:, :-1]) ^ how.high_efficiency
        return np.unpackbits(headers, axis=1)

    def _type_b(self, sent: _Sent) -> Bits:
        pace, numbers = self._pace, np.append(sent.numbers, self._taken)
        first = min(int(len(self._held) < self._crc_bits), len(sent.numbers))
        tto = issy.nearest(pace.time_to_output(int(numbers[first]), self._frame))
        iscr = int(self._times(numbers[:1])[0])
        return type_b(tto, iscr, pace.buffer_bits, issy.nearest(pace.bit_rate))

    def _framed(self, sent: _Sent, size: int, count: int) -> Bits:
        """The first ``size`` bits that wait, in ``count`` frames."""
        how, frames = self._how, np.zeros((count, self._k_bch), np.uint8)
        data = np.concatenate([self._held, self._units(sent)])
        edges = np.minimum([how.field_bits(self._k_bch, n) for n in range(count + 1)], size)
        frames[:, :_HEADER_BITS] = self._headers(edges[:-1], np.diff(edges), sent)
        for frame, start, end in zip(frames, edges[:-1], edges[1:], strict=True):
            frame[_HEADER_BITS:][: end - start] = data[start:end]
        if how.in_band_b and count:
            signalling = self._type_b(sent)
            frames[0, _HEADER_BITS + edges[1] + how.in_band_a_bits :][: len(signalling)] = (
                signalling
            )

        whole = (self._sent_bits + size) // self._unit - self._sent_bits // self._unit
        waiting = np.append(self._unsent, sent.numbers)
        self.whole_packets = int(waiting[whole - 1]) + 1 if whole else self.whole_packets
        self._last = int(sent.numbers[-1]) if len(sent.numbers) else self._last
        self._unsent, self._held = waiting[whole:], data[size:].copy()
        self._frame, self._sent_bits = self._frame + 1, self._sent_bits + size
        return frames
