"""The descrambler as a core: on a user's arrays, in pieces, and from port to port.

:mod:`outer_plain` states the rules packet by packet.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.arrays import Bytes, Mask
from goldcell.refmodel.dvbt.outer_config import FLAGGED, OUTER_CODE, DescramblerConfig
from goldcell.refmodel.dvbt.outer_encoder import dispersal_masks
from goldcell.refmodel.dvbt.outer_tables import GROUP_PACKETS, INVERTED_SYNC_BYTE, TRANSPORT_ERROR
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.fec.bch_config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.scrambler import bb_sequence
from goldcell.refmodel.jit import cached_njit
from goldcell.refmodel.rs.decoder import FAILED
from goldcell.refmodel.rs.packets import packet_stream, packets_of
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.streams import ArrayResult, Arrays, Ints, Stream, StreamResult

_ERRORS = OUTER_CODE.errors_field.name


@cached_njit(nogil=True)
def _track(
    state: NDArray[np.int64], coast: int, wary: bool, syncs: Bytes, failed: Mask, after_gap: Mask
) -> tuple[Bytes, Mask]:
    """Each packet's place in its group, and whether to flag it.

    ``state`` has the next place, and how many more failures in a row the trust in it outlasts.
    """
    phases, flagged = np.empty(len(syncs), np.uint8), np.empty(len(syncs), np.bool_)
    phase, trust = state[0], state[1]
    for n, sync in enumerate(syncs):
        sound = not failed[n] and sync in (SYNC_BYTE, INVERTED_SYNC_BYTE)
        out_of_turn = wary and sync == INVERTED_SYNC_BYTE and phase != 0
        if sound and sync == INVERTED_SYNC_BYTE:
            phase, trust = 0, coast
        elif after_gap[n] or trust < 0 or (sound and phase == 0) or out_of_turn:
            trust = -1
        else:
            trust = coast if sound else trust - 1
        phases[n], flagged[n] = phase, not sound or trust < 0
        phase = (phase + 1) % GROUP_PACKETS
    state[0], state[1] = phase, trust
    return phases, flagged


def _unlocked() -> NDArray[np.int64]:
    return np.array([0, -1], np.int64)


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
    def __init__(self, config: DescramblerConfig) -> None:
        self._rules, self._state = (config.coast, config.wary), _unlocked()
        self.unsure = 0
        """Packets that were flagged though they had not failed."""

    def feed(self, arrays: Arrays) -> Arrays:
        given = packets_of(arrays, PACKET_BYTES)
        failed = _errors_of(arrays, len(given)) == FAILED
        syncs, gaps = given[:, 0].copy(), np.zeros_like(failed)
        phases, flagged = _track(self._state, *self._rules, syncs, failed, gaps)
        packets = dispersal_masks()[phases]
        packets ^= given
        packets[:, 0] = SYNC_BYTE
        packets[flagged, 1] |= TRANSPORT_ERROR
        self.unsure += int((flagged & ~failed).sum())
        return {"packets": packets}

    def flush(self) -> Arrays:
        self._state = _unlocked()
        return {"packets": np.zeros((0, PACKET_BYTES), np.uint8)}


def descramble_arrays(config: DescramblerConfig, arrays: Arrays) -> ArrayResult:
    descrambler = Descrambler(config)
    return ArrayResult(descrambler.feed(arrays), {"unsure": descrambler.unsure})


def arrays_to_stream(config: DescramblerConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    packets = packets_of(arrays, PACKET_BYTES)
    errors = _errors_of(arrays, len(packets))
    status = {
        _ERRORS: np.maximum(errors, 0),
        FAILED_FLAG.name: (errors == FAILED).astype(np.uint8),
        BAD_FRAME.name: np.zeros_like(errors),
    }
    return packet_stream(packets, status), {}


def descramble_stream(config: DescramblerConfig, stream: Stream) -> StreamResult:
    kept = stream.user[BAD_FRAME.name] == 0
    after_gap = np.append(False, ~kept | (stream.lengths != PACKET_BYTES))[:-1][kept]
    failed = stream.user[FAILED_FLAG.name][kept] != 0
    values = stream.data[BYTE.name][np.repeat(kept, stream.lengths)].astype(np.uint8)
    lengths = stream.lengths[kept]
    starts = np.cumsum(lengths) - lengths
    rules = config.coast, config.wary
    phases, flagged = _track(_unlocked(), *rules, values[starts], failed, after_gap)

    # A frame that is too long meets the sequence as it runs on.
    reach = GROUP_PACKETS * PACKET_BYTES + int(lengths.max(initial=0))
    masks = np.append(np.uint8(0), np.packbits(bb_sequence(8 * reach)))
    offsets = PACKET_BYTES * phases.astype(int) - starts
    values ^= masks[np.arange(len(values)) + np.repeat(offsets, lengths)]
    values[starts] = SYNC_BYTE
    values[starts[flagged & (lengths > 1)] + 1] |= TRANSPORT_ERROR
    status = {_ERRORS: stream.user[_ERRORS][kept], FLAGGED.name: flagged.astype(np.uint8)}
    unsure = int((flagged & ~failed).sum())
    return StreamResult(Stream({BYTE.name: values}, lengths, status), {"unsure": unsure})
