"""The descrambler as a core: on a user's arrays, in pieces, and from port to port.

:mod:`spec` states the rules packet by packet.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.base.streams import FAILED, ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import packet_stream, packets_of
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE
from goldcell.refmodel.interleave.t_outer.interleaver import dispersal_masks
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import (
    GROUP_PACKETS,
    TRANSPORT_ERROR,
)
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.transport.bb.config import FLAGGED
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.kernel import DOUBTS, FREES, WAITS, track_phase

_ERRORS = OUTER_CODE.errors_field.name


class _Track(NamedTuple):
    phases: Bytes
    """Each packet's place in its group."""
    flagged: Mask
    verdicts: Bytes


def _unlocked() -> NDArray[np.int64]:
    return np.array([0, -1, 0], np.int64)


def _final_flags(config: DescramblerConfig, track: _Track, ends: bool) -> Mask:
    """Of the packets that may leave, which are the first so many."""
    if not config.hold:
        return track.flagged
    verdicts = np.append(track.verdicts, FREES if ends else WAITS)
    settling = np.flatnonzero(verdicts != WAITS)
    doubted = np.repeat(verdicts[settling] == DOUBTS, np.diff(settling, prepend=0))
    # A good 0xB8 packet tells its own phase.
    return np.asarray(track.flagged[: len(doubted)] | doubted & (track.phases[: len(doubted)] != 0))


def _errors_of(arrays: Arrays, count: int) -> Ints:
    errors = np.ravel(arrays.get("errors", np.zeros(count, np.int8)))
    if len(errors) != count:
        raise InputError(f"errors has {len(errors)} values, but bytes has {count} packets")
    if errors.dtype.kind not in "iuf":
        raise InputError(f"errors must hold counts, with -1 for a failure, not {errors.dtype}")
    wrong = errors[~np.isin(errors, np.arange(FAILED, OUTER_CODE.t + 1))]
    if wrong.size:
        raise InputError(f"errors must hold whole numbers from -1 to 8, not {wrong[0]}")
    return errors.astype(np.int8)


class Descrambler:
    def __init__(self, config: DescramblerConfig, tells_flags: bool = False) -> None:
        self._config, self._state, self._tells_flags = config, _unlocked(), tells_flags
        self._held, self._failed = np.zeros((0, PACKET_BYTES), np.uint8), np.zeros(0, bool)
        self._track = _Track(np.zeros(0, np.uint8), np.zeros(0, bool), np.zeros(0, np.uint8))
        self.unsure = 0
        """Packets that were flagged though they had not failed."""

    def _give(self, ends: bool) -> Arrays:
        flagged = _final_flags(self._config, self._track, ends)
        count = len(flagged)
        packets = dispersal_masks()[self._track.phases[:count]]
        packets ^= self._held[:count]
        packets[:, 0] = SYNC_BYTE
        packets[flagged, 1] |= TRANSPORT_ERROR
        self.unsure += int((flagged & ~self._failed[:count]).sum())
        self._held, self._failed = self._held[count:].copy(), self._failed[count:].copy()
        self._track = _Track._make(column[count:].copy() for column in self._track)
        return {"packets": packets, **({FLAGGED.name: flagged} if self._tells_flags else {})}

    def feed(self, arrays: Arrays, ends: bool = False) -> Arrays:
        given = packets_of(arrays, PACKET_BYTES)
        failed = _errors_of(arrays, len(given)) == FAILED
        syncs, gaps = given[:, 0].copy(), np.zeros_like(failed)
        track = track_phase(self._state, self._config.coast, syncs, failed, gaps)
        self._track = _Track._make(map(np.append, self._track, track))
        self._held = np.concatenate([self._held, given]) if len(self._held) else given
        self._failed = np.append(self._failed, failed)
        return self._give(ends)

    def flush(self) -> Arrays:
        self._state = _unlocked()
        return self._give(ends=True)


def descramble_arrays(config: DescramblerConfig, arrays: Arrays) -> ArrayResult:
    descrambler = Descrambler(config)
    return ArrayResult(descrambler.feed(arrays, ends=True), {"unsure": descrambler.unsure})


def ended(config: DescramblerConfig, stream: Stream) -> Stream:
    """With the bad frame that lets the last packets leave, if they are held."""
    if not config.hold:
        return stream
    user = {name: np.array([name == BAD_FRAME.name], np.uint8) for name in stream.user}
    return Stream.concatenate([stream, packet_stream(np.zeros((1, 1), np.uint8), user)])


def arrays_to_stream(config: DescramblerConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    packets = packets_of(arrays, PACKET_BYTES)
    errors = _errors_of(arrays, len(packets))
    status = {
        _ERRORS: np.maximum(errors, 0),
        FAILED_FLAG.name: (errors == FAILED).astype(np.uint8),
        BAD_FRAME.name: np.zeros_like(errors),
    }
    stream = packet_stream(packets, status)
    return ended(config, stream) if len(packets) else stream, {}


def descramble_stream(config: DescramblerConfig, stream: Stream) -> StreamResult:
    kept = stream.user[BAD_FRAME.name] == 0
    gaps = np.append(False, ~kept | (stream.lengths != PACKET_BYTES))
    after_gap = gaps[:-1][kept]
    failed = stream.user[FAILED_FLAG.name][kept] != 0
    values = stream.data[BYTE.name][np.repeat(kept, stream.lengths)].astype(np.uint8)
    lengths = stream.lengths[kept]
    starts = np.cumsum(lengths) - lengths
    track = _Track(*track_phase(_unlocked(), config.coast, values[starts], failed, after_gap))
    flagged = _final_flags(config, track, ends=bool(gaps[-1]))
    phases, failed, lengths, starts, errors = (
        column[: len(flagged)]
        for column in (track.phases, failed, lengths, starts, stream.user[_ERRORS][kept])
    )
    values = values[: lengths.sum()]

    # A frame that is too long meets the sequence as it runs on.
    reach = GROUP_PACKETS * PACKET_BYTES + int(lengths.max(initial=0))
    masks = np.append(np.uint8(0), np.packbits(bb_sequence(8 * reach)))
    offsets = PACKET_BYTES * phases.astype(int) - starts
    values ^= masks[np.arange(len(values)) + np.repeat(offsets, lengths)]
    values[starts] = SYNC_BYTE
    values[starts[flagged & (lengths > 1)] + 1] |= TRANSPORT_ERROR
    status = {_ERRORS: errors, FLAGGED.name: flagged.astype(np.uint8)}
    unsure = int((flagged & ~failed).sum())
    return StreamResult(Stream({BYTE.name: values}, lengths, status), {"unsure": unsure})
