"""DVB-T's outer cores on one unbroken stream, from its very first packet.

The cores lock on a whole group of eight packets, and so would lose up to seven. TPS tells where a
packet starts, so the missing start of the first group is made up for them, and dropped again.
"""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.base.streams import FAILED, Arrays
from goldcell.refmodel.chains.chain import Stages
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.fec.rs.model import rs_decode
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.kernel import OuterSync
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import (
    DELAY_PACKETS,
    GROUP_PACKETS,
    GROUP_SYNC_BYTES,
    INVERTED_SYNC_BYTE,
    ROW_BITS,
)
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.model import Descrambler

_NO_WORDS = np.zeros((0, CODED_PACKET_BYTES), np.uint8)


class _SyncFromStart:
    """The outer de-interleaver. Its first words wait until the descrambler can tell their phase."""

    def __init__(self, bits_to_skip: int, log: ReceptionLog, taps: Taps) -> None:
        self._skip, self._log, self._taps = bits_to_skip, log, taps
        self._sync = OuterSync(OuterDeinterleaverConfig())
        self._early: Bits | None = np.zeros(0, np.uint8)
        self._waiting = _NO_WORDS
        self._made_up = self._bits = self._packets = 0

    def _with_lead_in(self, bits: Bits) -> Bits:
        if self._early is None:
            return bits
        self._early = np.concatenate([self._early, bits])
        if len(bits := self._early[self._skip :]) < GROUP_PACKETS * ROW_BITS:
            return bits[:0]
        group = np.array(GROUP_SYNC_BYTES, np.uint8)
        seen = np.packbits(bits[: GROUP_PACKETS * ROW_BITS])[::CODED_PACKET_BYTES]
        misses = [np.bitwise_count(seen ^ np.roll(group, -n)).sum() for n in range(GROUP_PACKETS)]
        self._early, self._made_up = None, int(np.argmin(misses))
        bits = np.concatenate([np.zeros(self._made_up * ROW_BITS, np.uint8), bits])
        # The real sync bytes of that group too, as a stream often starts with a damaged symbol.
        rows = bits[: GROUP_PACKETS * ROW_BITS].reshape(GROUP_PACKETS, -1)
        rows[:, :8] = np.unpackbits(group[:, None], axis=1)
        return bits

    def feed(self, decoded: Bits) -> Bytes:
        self._bits += len(decoded)
        self._taps.add("t-outer-deinterleaver", {}, bits=decoded)
        words = self._sync.feed(self._with_lead_in(decoded), 1)
        if not self._packets:
            self._waiting = np.concatenate([self._waiting, words])
            if len(words := self._waiting[self._made_up :]) < 2 * GROUP_PACKETS:
                return _NO_WORDS
            self._waiting = _NO_WORDS
        self._packets += len(words)
        return words

    def flush(self) -> Bytes:
        words, rows = self._waiting[self._made_up :], (self._bits - self._skip) // ROW_BITS
        missing = rows - DELAY_PACKETS - self._packets - len(words)
        self._log.counts["dropped_packets"] += max(missing, 0)
        return words


def _prime(descrambler: Descrambler, messages: Bytes, errors: NDArray[np.int32]) -> None:
    """Gives the descrambler its phase, but only one that Reed-Solomon has confirmed."""
    starts = np.flatnonzero((messages[:, 0] == INVERTED_SYNC_BYTE) & (errors != FAILED))
    # Further on, the search for sync could have lost packets on the way.
    if len(starts) and starts[0] < 2 * GROUP_PACKETS:
        before = np.zeros((-starts[0] % GROUP_PACKETS, PACKET_BYTES), np.uint8)
        before[:, 0] = GROUP_SYNC_BYTES[: len(before)]
        if len(before):
            descrambler.feed({"bytes": before})


def outer_stages(bits_to_skip: int, log: ReceptionLog, taps: Taps) -> Stages:
    """From decoded bits to packets."""
    descrambler, counts, is_first = Descrambler(DescramblerConfig(hold=False)), log.counts, True

    def correct(words: Bytes) -> Arrays:
        messages, errors = rs_decode(OUTER_CODE, words)
        # Erased cells decode to zeros. Those are a codeword, but lack a sync byte.
        errors[~messages.any(axis=1)] = FAILED
        taps.add("rs-decoder", {}, bytes=words)
        counts["rs_corrected_bytes"] += int(errors[errors > 0].sum())
        return {"bytes": messages, "errors": errors}

    def descramble(words: Arrays) -> Bytes:
        nonlocal is_first
        if is_first and len(words["bytes"]):
            is_first = False
            _prime(descrambler, words["bytes"], words["errors"])
        unsure, failures = descrambler.unsure, int(np.sum(words["errors"] == FAILED))
        packets = descrambler.feed(words)["packets"]
        taps.add("t-descrambler", {}, **words)
        counts["rs_failures"] += failures
        counts["packet_errors"] += failures + descrambler.unsure - unsure
        return packets

    sync = _SyncFromStart(bits_to_skip, log, taps)
    return {"outer deinterleaver": sync, "reed-solomon": correct, "packets": descramble}
