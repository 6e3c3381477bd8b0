"""The samples of a WAV or RF64 recording, whose stated sizes are often wrong.

A recorder that streams or is cut off leaves them empty or stale, and past 4 GiB they wrap. So the
samples end only where other chunks follow, or the file ends.
"""

import re
import struct
from collections.abc import Iterator

from goldcell.errors import InputError
from goldcell.vectors.io.sample_formats import SampleType
from goldcell.vectors.io.streamed_files import ByteStream, but_last

_PARTS = {
    (1, 8): "u1",
    (1, 16): "<i2",
    (1, 24): "V3",
    (1, 32): "<i4",
    (3, 32): "<f4",
    (3, 64): "<f8",
}
_NAMES = {"u1": "cu8", "<i2": "cs16", "<f4": "cf32"}
_EXTENSIBLE = 0xFFFE
_WRAP = 1 << 32
_CHUNK = re.compile(rb"(?=[A-Za-z_][\w ]{3}(....))", re.DOTALL)
_SMALL_CHUNK = 1 << 24  # samples hardly ever spell both a name and so small a size
_TAIL_BYTES = 1 << 16  # searched for chunks, where no size says where they begin
_TAG_BYTES = 256  # no more than these after the samples are a tag or padding


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def _is_placeholder(size: int) -> bool:
    """Nothing, or about the most that 31, 32, 63 or 64 bits hold."""
    return not size or any(abs(size - (1 << bits)) <= 1 << 16 for bits in (31, 32, 63, 64))


def _before_chunks(tail: bytes) -> bytes:
    """Without the chunks that lead, one after the other, to its very end."""
    starts = {len(tail), len(tail) + 1}  # the last chunk may lack its padding
    for found in reversed(list(_CHUNK.finditer(tail))):
        size = int.from_bytes(found[1], "little")
        if found.start() + 8 + size + size % 2 in starts:
            starts.add(found.start())
    return tail[: min(starts)]


class WavReader:
    """Reads the header. ``notes`` gains what the samples show to be wrong with it."""

    def __init__(self, stream: ByteStream, name: str, notes: list[str]) -> None:
        self._stream, self._name, self._notes = stream, name, notes
        self._ends_as_stated = False
        whole, long_size, stated = int.from_bytes(stream.take(12)[4:8], "little"), 0, None
        while len(chunk := stream.take(8)) == 8:
            kind, size = chunk[:4], int.from_bytes(chunk[4:], "little")
            if kind == b"data" and stated:
                self.type, self.rate = stated
                self._size = long_size if long_size and _is_placeholder(size) else size
                after = (whole + 8 - stream.taken - self._size) % _WRAP
                self._largest_chunk = max(after * (after < _WRAP // 8), _SMALL_CHUNK)
                return
            body = stream.take(min(size, 64))
            stream.skip(size + size % 2 - len(body))
            if kind == b"ds64" and len(body) >= 16:
                whole, long_size = struct.unpack_from("<QQ", body)
            if kind == b"fmt " and len(body) >= 16:
                stated = self._format(body)
        raise InputError(f"{name} is a WAV file that ends before its samples")

    def _format(self, body: bytes) -> tuple[SampleType, int]:
        code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
        code = int.from_bytes(body[24:26], "little") if code == _EXTENSIBLE else code
        if channels != 2:
            raise InputError(f"{self._name} has {channels} channel(s), and I and Q need 2")
        if not (part := _PARTS.get((code, bits))):
            raise InputError(f"{self._name} is a WAV file of neither integers nor floats")
        return SampleType(_NAMES.get(part, f"{bits}-bit WAV"), part), rate

    def _no_samples_follow(self) -> bool:
        ahead = self._stream.peek(_TAG_BYTES + 1)
        if len(ahead) <= _TAG_BYTES:
            return True
        found = _CHUNK.match(ahead)
        return found is not None and int.from_bytes(found[1], "little") < self._largest_chunk

    def _up_to_a_stated_end(self) -> Iterator[bytes]:
        stream, end = self._stream, self._stream.taken + self._size
        while True:
            yield from stream.runs(end - stream.taken)
            if stream.taken < end:
                return
            if self._no_samples_follow():
                self._ends_as_stated = True
                return
            end += _WRAP

    def runs(self) -> Iterator[bytes]:
        """The bytes of the samples."""
        first, tail = self._stream.taken, bytearray()
        yield from but_last(self._up_to_a_stated_end(), _TAIL_BYTES, tail)
        yield (last := bytes(tail) if self._ends_as_stated else _before_chunks(bytes(tail)))
        size = self._stream.taken - first - len(tail) + len(last)
        if size < self._size and not _is_placeholder(self._size):
            self._notes.append(f"{self._name} is shorter than its header says")
        if size > self._size and not _is_placeholder(self._size):
            self._notes.append(f"{self._name} is longer than its header says, and is read whole")
