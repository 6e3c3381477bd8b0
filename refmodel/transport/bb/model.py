"""The BB descrambler and deframer. ``docs/cores/bb-deframer.md`` states the rules."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, Mask, as_bits
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.framing import first_named, numbers_of, stored_lengths
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import join_frames, packet_stream
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import TRANSPORT_ERROR
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb.adaptation import Adaptation, Issy
from goldcell.refmodel.transport.bb.config import CRC_POLYNOMIAL, BbDescramblerConfig
from goldcell.refmodel.transport.bb.issy import read_iscr
from goldcell.refmodel.transport.bb.kernel import NOTE, SOUND, STATE, WRONG_CRC, cut_units
from goldcell.refmodel.transport.packets import NULL_PACKET

MOST_RESTORED = 1 << 22
CAUTIONS = {
    "bad_headers": "some BB headers are wrong, or not those of a transport stream, "
    "so their packets are flagged",
    "crc_errors": "some packets fail their CRC-8, and are flagged",
}
PACKET_ARRAYS = {
    "packets": "[packet, 188] the transport stream",
    "flagged": "[packet] whether it got the transport error indicator here",
}
OPTIONAL_ARRAYS = {
    "errors": "[frame] from the BCH decoder, -1 for a failure; else none failed",
    "lengths": "bits in each frame, for frames end to end",
}


@cache
def crc_table() -> Bytes:
    values = np.arange(256)
    for _ in range(8):
        values = values << 1 ^ (values >> 7) * CRC_POLYNOMIAL
    return values.astype(np.uint8)


def crc8(data: Bytes) -> Bytes:
    """Along the last axis."""
    crc, table = np.zeros(data.shape[:-1], np.uint8), crc_table()
    for column in np.moveaxis(data, -1, 0):
        crc = table[crc ^ column]
    return crc


def frames_to_stream(arrays: Arrays, other_name: str) -> Stream:
    """``bits`` is ``[frame, k_bch]``, one frame, or frames end to end with ``lengths``."""
    name = first_named(arrays, "bits", other_name)
    bits = as_bits(name, numbers_of(arrays, name, "biuf"))
    bits = bits.ravel() if bits.shape[1:] == (1,) else bits
    if bits.ndim > 2:
        raise InputError(f"{name} must have a row for each frame, not shape {bits.shape}")
    lengths = np.full(bits.size // bits.shape[-1], bits.shape[-1])
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, name, bits.size, bits.size)
    if (lengths % 8).any():
        raise InputError(f"a BB frame has whole bytes, not {lengths[lengths % 8 > 0][0]} bits")
    errors = np.zeros(len(lengths))
    if "errors" in arrays:
        errors = numbers_of(arrays, "errors", "iuf").ravel()
    if len(errors) != len(lengths):
        raise InputError(
            f"errors has {len(errors)} values, but {name} has {len(lengths)} frames; "
            "frames end to end need lengths"
        )
    user = {FAILED_FLAG.name: (errors < 0).astype(np.uint8), BAD_FRAME.name: 0 * lengths}
    return Stream({BYTE.name: np.packbits(bits)}, lengths // 8, user)


def scrambled_to_stream(config: CoreConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return frames_to_stream(arrays, "scrambled"), {}


def plain_to_stream(config: CoreConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return frames_to_stream(arrays, "bbframe"), {}


def descramble_stream(config: BbDescramblerConfig, stream: Stream) -> StreamResult:
    masks = np.packbits(bb_sequence(8 * int(stream.lengths.max())))
    values = np.concatenate([masks[:length] for length in stream.lengths])
    values ^= stream.data[BYTE.name].astype(np.uint8, copy=False)
    return StreamResult(Stream({BYTE.name: values}, stream.lengths, stream.user))


def descramble_arrays(config: BbDescramblerConfig, arrays: Arrays) -> ArrayResult:
    plain = descramble_stream(config, scrambled_to_stream(config, arrays)[0]).output
    frames = np.split(
        np.unpackbits(np.asarray(plain.data[BYTE.name], np.uint8)), 8 * plain.starts[1:]
    )
    errors = {"errors": np.ravel(arrays["errors"])} if "errors" in arrays else {}
    return ArrayResult({"bits": join_frames(frames), "lengths": 8 * plain.lengths, **errors})


@dataclass(frozen=True)
class Packets:
    """A piece of the transport stream, and what is known of each packet."""

    packets: Bytes
    flagged: Mask
    crc_error: Mask
    restored: Mask
    """Whether it is a deleted null packet that was put back."""
    iscr: Ints
    """When it entered the transmitter, in samples, modulo ``2 ** iscr_bits``; or -1."""
    iscr_bits: Ints
    follows: Mask
    """False where packets may be missing just before it."""

    @property
    def stream(self) -> Stream:
        status = {bb.FLAGGED.name: self.flagged, bb.CRC_ERROR.name: self.crc_error}
        return packet_stream(self.packets, {name: x.view(np.uint8) for name, x in status.items()})


def _with_nulls(packets: Bytes, notes: NDArray[np.void]) -> Packets:
    """Each packet behind the null packets that were deleted before it."""
    places = np.cumsum(notes["nulls"] + 1) - 1
    count = len(packets) + int(notes["nulls"].sum())
    if count - len(packets) > MOST_RESTORED:
        raise InputError(
            f"the frames put back {count - len(packets):,} null packets, and the limit is "
            f"{MOST_RESTORED:,} at once; feed them in pieces to goldcell.stream"
        )

    def spread(values: NDArray[Any], others: Any, at: Ints = places) -> NDArray[Any]:
        if count == len(values):
            return values
        every = np.full((count, *values.shape[1:]), others, values.dtype)
        every[at] = values
        return every

    flagged = notes["verdict"] != SOUND
    iscr, iscr_bits = read_iscr(notes["issy"])
    return Packets(
        spread(packets, NULL_PACKET),
        spread(flagged, False),
        spread(notes["verdict"] == WRONG_CRC, False),
        spread(np.zeros_like(flagged), True),
        spread(iscr, -1),
        spread(iscr_bits, 0),
        spread(notes["follows"].copy(), True, places - notes["nulls"]),
    )


class Deframer:
    """Takes frames in any number of pieces."""

    def __init__(self) -> None:
        self.counts = Counter(bad_headers=0, crc_errors=0)
        self._state, self._open = np.zeros(1, STATE), np.zeros(bb.LONGEST_UNIT, np.uint8)

    @property
    def adaptation(self) -> Adaptation | None:
        """The input mode, ISSY and null-packet deletion of the last usable header."""
        state = self._state[0]
        if not (matype := state["last_matype"]):
            return None
        issy: Issy = "short" if state["last_issy_bytes"] == bb.SHORT_ISSY else "long"
        return Adaptation(
            high_efficiency=bool(state["last_mode"]),
            issy=issy if matype & bb.HAS_ISSY else "off",
            deletes_nulls=bool(matype & bb.DELETES_NULLS),
        )

    def cut(self, values: Bytes, lengths: Ints, failed: Mask, bad: Mask) -> Packets:
        """The packets that these frames, end to end, complete."""
        units = np.empty((len(values) // bb.PAYLOAD_BYTES + 3, bb.LONGEST_UNIT), np.uint8)
        units[0], notes = self._open, np.empty(len(units), NOTE)
        frames = np.require(values, np.uint8, ["C", "W"]), np.array(lengths, np.int64), failed, bad
        bad_headers = cut_units(self._state, crc_table(), *frames, units, notes)
        count = int(self._state["count"][0])
        self._open, notes = units[count].copy(), notes[:count]
        packets = units[:count, :PACKET_BYTES].copy()
        packets[:, 0] = SYNC_BYTE
        packets[notes["verdict"] != SOUND, 1] |= TRANSPORT_ERROR
        crc_errors = int(np.sum(notes["verdict"] == WRONG_CRC))
        self.counts.update(bad_headers=bad_headers, crc_errors=crc_errors)
        return _with_nulls(packets, notes)

    def packets(self, frames: Stream) -> Stream:
        failed, bad = (frames.user[field.name] != 0 for field in (FAILED_FLAG, BAD_FRAME))
        values = frames.data[BYTE.name].astype(np.uint8, copy=False)
        return self.cut(values, frames.lengths, failed, bad).stream

    def gap(self) -> Packets:
        """As a bad frame does, this ends the open packet."""
        return self.cut(np.zeros(1, np.uint8), np.ones(1, int), np.zeros(1, bool), np.ones(1, bool))


def packet_arrays(packets: Stream) -> Arrays:
    return {
        "packets": packets.data[BYTE.name].reshape(-1, PACKET_BYTES),
        "flagged": packets.user[bb.FLAGGED.name].astype(bool),
    }


def no_packets() -> Arrays:
    return {"packets": np.zeros((0, PACKET_BYTES), np.uint8), "flagged": np.zeros(0, bool)}


def deframe_stream(config: bb.BbDeframerConfig, stream: Stream) -> StreamResult:
    deframer = Deframer()
    return StreamResult(deframer.packets(stream), deframer.counts)


def deframe_arrays(config: bb.BbDeframerConfig, arrays: Arrays) -> ArrayResult:
    result = deframe_stream(config, plain_to_stream(config, arrays)[0])
    return ArrayResult(packet_arrays(result.output), result.saturations)


class ChunkedDeframer:
    """A piece is any number of whole frames."""

    def __init__(self, config: bb.BbDeframerConfig) -> None:
        self._config, self._deframer = config, Deframer()

    def feed(self, arrays: Arrays) -> Arrays:
        return packet_arrays(self._deframer.packets(plain_to_stream(self._config, arrays)[0]))

    def flush(self) -> Arrays:
        """As in the hardware, a packet whose end or CRC-8 never comes never leaves."""
        self._deframer = Deframer()
        return no_packets()
