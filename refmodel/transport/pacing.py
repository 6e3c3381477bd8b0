"""Bring a transport stream to a channel's rate with null packets, and correct its PCRs."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.packets import NULL_PACKET
from goldcell.refmodel.transport.pcr import (
    TICKS,
    Pcr,
    Stretch,
    Timeline,
    bit_rate_of,
    pcrs_of,
    put_pcr,
)

SAME_RATE = 1.001
_LATE, _TOO_LATE = 0.1 * TICKS, 0.5 * TICKS  # a decoder's buffer holds at most a second
_DRIFT = 1e-4  # two clocks may each be 30 ppm out
_ACCURACY = 13.5  # ticks: the 500 ns that the standard allows a PCR
_PIECE_PACKETS = 1 << 12
_PLACES_KEPT = 1 << 16  # a transmitter reads ahead, to split streams and to signal later frames


@dataclass
class _Programme:
    """How one PID's PCRs are to follow the channel's clock."""

    value: int
    time: float
    error: float = 0.0
    """How far its last PCR was from where an even clock would have it."""

    def advance(self, pcr: Pcr, time: float) -> None:
        """A clock's drift is kept. More is the jitter of a stream whose rate varies."""
        if (step := pcr.step_from(self.value)) is None:
            self.error = 0.0
        else:
            gain, most = step - (time - self.time), _DRIFT * step + 2 * _ACCURACY
            self.error += gain if abs(gain) > most else 0.0
            if abs(self.error) > _LATE:
                self.error -= np.sign(self.error) * _DRIFT * step
        self.value, self.time = pcr.value, time


class Padder:
    """Each packet goes in the free place nearest to its time. A stream with no PCRs is not changed.

    ``bit_rate`` is the channel's. Without ``pads``, no stream is changed.
    """

    def __init__(
        self, pieces: Iterable[Bytes], bit_rate: float, name: str, pads: bool = True
    ) -> None:
        self._pieces, self._bit_rate, self._name = pieces, float(bit_rate), name
        self._pads = pads
        self._place_ticks = 8 * PACKET_BYTES * TICKS / self._bit_rate
        self._timeline = Timeline()
        self._programmes: dict[int, _Programme] = {}
        self._time = self._latest = 0.0
        self._given = self._own = 0
        self._last_places: Ints = np.zeros(0, np.int64)

    def own_packets(self, taken: int) -> int:
        """How many of the first ``taken`` are the stream's. They end near the last piece given."""
        return self._own - int(np.sum(self._last_places >= taken))

    @property
    def notes(self) -> list[str]:
        late = f"{self._latest / TICKS:.2f} s late, so a player may stutter"
        return [f"{self._name} has bursts that the mode sends {late}"] * (self._latest > _LATE)

    def _refusal(self, problem: str) -> InputError:
        return InputError(
            f"{self._name} is too fast: {problem}, and the mode carries "
            f"{self._bit_rate / 1e6:.3f} Mbit/s; choose a faster mode, or set pad=false"
        )

    def _check_rate(self, rate: float | None) -> None:
        if rate and rate > SAME_RATE * self._bit_rate:
            raise self._refusal(f"its PCRs give {rate / 1e6:.3f} Mbit/s")

    def _stretches(self) -> Iterator[Stretch]:
        """None comes before it is clear that the stream is not too fast all along."""
        stretches, opening, count = self._timeline.stretches(self._pieces), [], 0
        for stretch in stretches:
            opening.append(stretch)
            (packets, ticks), count = stretch, count + len(stretch.packets)
            if not ticks or bit_rate_of(len(packets), ticks) <= SAME_RATE * self._bit_rate:
                break
            if count * self._place_ticks > TICKS:
                self._check_rate(self._timeline.bit_rate)
        else:
            self._check_rate(self._timeline.bit_rate)
        yield from itertools.chain(opening, stretches)
        self._check_rate(self._timeline.bit_rate)

    def _placed(self, packets: Bytes, ticks: float | None) -> Ints:
        """Each packet's place in the output. Their PCRs are moved with them."""
        rows, start = np.arange(len(packets)), self._time
        self._time += ticks or len(packets) * self._place_ticks
        times = np.linspace(start, self._time, len(packets), endpoint=False)
        wanted = np.rint(times / self._place_ticks).astype(np.int64)
        places: Ints = np.maximum.accumulate(np.maximum(wanted - rows, self._given)) + rows
        delays = places * self._place_ticks - times
        self._latest = max(self._latest, float(delays.max()))
        if self._latest > _TOO_LATE:
            raise self._refusal(f"by {self._time / TICKS:.1f} s it is half a second ahead")
        for pcr in pcrs_of(packets) if ticks else ():
            time = float(times[pcr.row])
            programme = self._programmes.setdefault(pcr.pid, _Programme(pcr.value, time))
            programme.advance(pcr, time)
            # A stream that has the channel's rate already keeps its bits.
            if abs(shift := delays[pcr.row] - programme.error) > _ACCURACY / 4:
                put_pcr(packets[pcr.row], pcr.value + round(shift))
        return places

    def pieces(self) -> Iterator[Bytes]:
        untimed = (Stretch(piece, None) for piece in self._pieces if len(piece))
        for packets, ticks in self._stretches() if self._pads else untimed:
            places = self._placed(packets, ticks)
            for start in range(self._given, places[-1] + 1, _PIECE_PACKETS):
                self._given = int(min(start + _PIECE_PACKETS, places[-1] + 1))
                own = slice(*np.searchsorted(places, [start, self._given]))
                piece = np.tile(NULL_PACKET, (self._given - start, 1))
                piece[places[own] - start] = packets[own]
                self._last_places = np.append(self._last_places, places[own])[-_PLACES_KEPT:]
                self._own += len(places[own])
                yield piece
