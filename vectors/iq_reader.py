"""Read a recording in pieces: SigMF, WAV or raw samples, from a file or a pipe."""

import json
import math
import os
import struct
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from goldcell.refmodel.arrays import Cells
from goldcell.refmodel.channel.impairments import SAMPLE_RATE
from goldcell.refmodel.config import integer, parse_value
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.standards.dvbt import SYNC_BYTE
from goldcell.vectors.input_files import decode_text, opened, read_text
from goldcell.vectors.sample_formats import FORMAT_NAMES, SampleType, likely_format
from goldcell.vectors.streamed_files import PIPE, name_of, opened_stream

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

_PIECE_BYTES = 1 << 20
_MAX_META_BYTES = 64 << 20
_WAV_PARTS = {
    (1, 8): "u1",
    (1, 16): "<i2",
    (1, 24): "V3",
    (1, 32): "<i4",
    (3, 32): "<f4",
    (3, 64): "<f8",
}
_WAV_EXTENSIBLE = 0xFFFE


def _beside(path: Path, suffix: str) -> Path:
    """The file of the same SigMF recording, in whichever letter case it has."""
    stem = str(path).removesuffix(
        path.suffix if path.suffix.lower() in (META, DATA, ARCHIVE) else ""
    )
    names = [Path(stem + spelled) for spelled in (suffix, suffix.upper())]
    return next(filter(os.path.exists, names), names[0])


class IqReader:
    """``given`` and ``rate`` serve where the file does not say, and may not contradict it."""

    def __init__(self, stack: ExitStack, path: Path, given: str | None, rate: float | None) -> None:
        self.name, self.rate, self.samples = name_of(path), None, 0
        self.paths, self.notes = [path], list[str]()
        self.doubt: str | None = None
        """Why the format may be another than was said."""
        self._left: float = math.inf
        self._head, self._unusable = b"", 0
        stated = self._open(stack, path)
        self._head += self._file.read(_PIECE_BYTES)
        if not self._head:
            raise InputError(f"{self.name} is empty")
        if not stated and self._head[:4] in (b"RIFF", b"RF64") and self._head[8:12] == b"WAVE":
            stated = self._wav_header()
        if set(self._head[:4000:188]) == {SYNC_BYTE} and len(self._head) > 4 * 188:
            raise InputError(f"{self.name} is a transport stream; `goldcell tx` makes it a signal")
        if not (stated or given) and path.suffix.lower() == ".wav":
            raise InputError(f"{self.name} is not a WAV file; if it is raw, give --format")
        if stated and given and given != stated.name:
            raise InputError(
                f"{self.name} says that it is {stated.name}, not {given}; leave out --format"
            )
        if self.rate and rate and abs(rate / self.rate - 1) > 1e-6:
            self.notes.append(
                f"{self.name} names a rate of {self.rate:.9g}, and --sample-rate wins"
            )
        if (rate := rate or self.rate) is not None:
            self.rate = parse_value(f"the sample rate of {self.name}", SAMPLE_RATE, rate)
        self.type = self._settled_type(stated, given or FORMAT_NAMES.get(path.suffix.lower()[1:]))

    def _open(self, stack: ExitStack, path: Path) -> SampleType | None:
        suffix, exists = path.suffix.lower(), path == PIPE or os.path.lexists(path)
        if suffix == ARCHIVE and exists:
            return self._open_archive(stack, path)
        meta = _beside(path, META)
        if suffix != META and ((exists and suffix != DATA) or not os.path.exists(meta)):
            self._file: IO[bytes] = stack.enter_context(opened_stream(path))
            if suffix == DATA:
                self.notes.append(f"{name_of(meta)} is missing, so the samples are taken as raw")
            return None
        with opened(meta) as file:
            stated, skipped, dataset = self._sigmf(read_text(file, _MAX_META_BYTES))
        data = meta.with_name(dataset) if dataset else _beside(path, DATA)
        self._file, self.name = stack.enter_context(opened_stream(data)), name_of(data)
        self.paths += [meta, data]
        self._skip(skipped)
        return stated

    def _open_archive(self, stack: ExitStack, path: Path) -> SampleType:
        try:
            archive = stack.enter_context(tarfile.open(path, "r:"))  # noqa: SIM115
            members = {item.name: item for item in archive if item.isfile()}
            meta = next(name for name in members if name.endswith(META))
            text, data = (
                archive.extractfile(members[n]) for n in (meta, meta[: -len(META)] + DATA)
            )
        except (tarfile.TarError, OSError, StopIteration, KeyError):
            raise InputError(f"{self.name} is not a whole SigMF archive") from None
        assert text
        assert data
        self._file = data
        stated, skipped, _ = self._sigmf(decode_text(text.read(_MAX_META_BYTES)))
        self._skip(skipped)
        return stated

    def _sigmf(self, text: str) -> tuple[SampleType, int, str | None]:
        """The type, the bytes before the samples, and the name of their file if it is unusual."""
        try:
            meta = json.loads(text)
            header = {key.lower(): value for key, value in meta["global"].items()}
            datatype, first = (
                header["core:datatype"].strip().lower(),
                (meta.get("captures") or [{}])[0],
            )
            skipped: Any = first.get("core:header_bytes", 0)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                "it is not SigMF metadata: JSON with global and core:datatype"
            ) from None
        if not (stated := SampleType.of_sigmf(datatype)):
            raise InputError(f"core:datatype must be complex, as ci16_le is, not {datatype[:30]!r}")
        if header.get("core:num_channels", 1) not in (1, "1"):
            raise InputError("it has several channels; give each a recording of its own")
        if header.get("core:sample_rate") is not None:
            self.rate = parse_value("core:sample_rate", SAMPLE_RATE, header["core:sample_rate"])
        dataset = header.get("core:dataset")
        if dataset is not None and (Path(str(dataset)).name != dataset or dataset in ("", "..")):
            raise InputError("core:dataset must name a file in the same folder")
        return stated, parse_value("core:header_bytes", integer(0, 1 << 30), skipped), dataset

    def _take(self, count: int) -> bytes:
        taken, self._head = self._head[:count], self._head[count:]
        return taken + self._file.read(count - len(taken))

    def _skip(self, count: int) -> None:
        while count > 0 and (taken := self._take(min(count, _PIECE_BYTES))):
            count -= len(taken)

    def _wav_header(self) -> SampleType:
        stated = None
        self._skip(12)
        while len(chunk := self._take(8)) == 8:
            kind, size = chunk[:4], int.from_bytes(chunk[4:], "little")
            if kind == b"data" and stated:
                # A recorder that streams, or writes over 4 GB, cannot give the size here.
                self._left = size if 0 < size < 0x7FFF0000 else math.inf
                self._head += self._file.read(_PIECE_BYTES)
                return stated
            body = self._take(min(size, 64))
            self._skip(size + size % 2 - len(body))
            if kind == b"fmt " and len(body) >= 16:
                code, channels, self.rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
                code = int.from_bytes(body[24:26], "little") if code == _WAV_EXTENSIBLE else code
                if channels != 2:
                    raise InputError(f"{self.name} has {channels} channel(s), and I and Q need 2")
                if (code, bits) not in _WAV_PARTS:
                    raise InputError(f"{self.name} is a WAV file of neither integers nor floats")
                names = {"u1": "cu8", "<i2": "cs16", "<f4": "cf32"}
                part = _WAV_PARTS[code, bits]
                stated = SampleType(names.get(part, f"{bits}-bit WAV"), part)
        raise InputError(f"{self.name} is a WAV file that ends before its samples")

    def _settled_type(self, stated: SampleType | None, named: str | None) -> SampleType:
        guess = likely_format(self._head[:_PIECE_BYTES])
        if not (stated or named):
            if not guess:
                raise InputError(f"the sample format of {self.name} is not clear; give --format")
            self.notes.append(f"{self.name} is read as {guess}, which it looks like; see --format")
        found = stated or SampleType.of_raw(str(named or guess))
        if guess and found.name != guess and found.name in FORMAT_NAMES:
            remedy = "mend its header" if stated else f"give --format {guess}"
            self.doubt = f"{self.name} looks like {guess}, not {found.name}; {remedy}"
        return found

    def pieces(self) -> Iterator[Cells]:
        size = self.type.size
        while raw := self._take(int(min(_PIECE_BYTES // size * size, self._left))):
            self._left -= len(raw)
            if len(raw) % size:
                self.notes.append(f"{self.name} ends within a sample")
            if raw := raw[: len(raw) - len(raw) % size]:
                samples, unusable = self.type.decode(raw)
                if unusable and not self._unusable:
                    self.notes.append(f"{self.name} has NaN or huge values, which count as 0")
                self.samples, self._unusable = (
                    self.samples + len(samples),
                    self._unusable + unusable,
                )
                yield samples
        if 0 < self._left < math.inf:
            self.notes.append(f"{self.name} is shorter than its header says")
