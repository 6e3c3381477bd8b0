"""Read a recording in pieces: SigMF, WAV, SDRangel's or raw samples, from a file or a pipe."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import parse_value
from goldcell.refmodel.channel.impairments import SAMPLE_RATE
from goldcell.refmodel.standards.dvbt import SYNC_BYTE
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.io.recorders import SDRIQ, SDRIQ_BYTES, named_by, sdriq_header
from goldcell.vectors.io.sample_formats import FORMAT_NAMES, SampleType, likely_format
from goldcell.vectors.io.sigmf_archive import ARCHIVE, COMPRESSED, open_archive
from goldcell.vectors.io.sigmf_meta import DATA, MAX_META_BYTES, META, SigmfMeta
from goldcell.vectors.io.streamed_files import PIECE_BYTES, PIPE, ByteStream, name_of, opened_stream
from goldcell.vectors.io.wav_reader import WavReader, is_wav

_HEADERS = {".wav": "is not a WAV file", SDRIQ: "has no sound header of SDRangel's"}


def _beside(path: Path, suffix: str) -> Path:
    """The file of the same SigMF recording, in whichever letter case it has."""
    stem = str(path).removesuffix(
        path.suffix if path.suffix.lower() in (META, DATA, ARCHIVE) else ""
    )
    names = [Path(stem + spelled) for spelled in (suffix, suffix.upper())]
    return next(filter(os.path.exists, names), names[0])


class IqReader:
    """``given`` and ``rate`` win over the file, but a format only if the samples allow it."""

    def __init__(self, stack: ExitStack, path: Path, given: str | None, rate: float | None) -> None:
        self.name, self.samples = name_of(path), 0
        self.rate: float | None = None
        self.paths, self.notes = [path], list[str]()
        self.format_warning: str | None = None
        """Why the format may be another than was said."""
        self._unusable = 0
        self._stream, meta = self._open(stack, path)
        if not self._stream.peek(1):
            raise InputError(f"{self.name} is empty")
        stated = self._read_header(meta)
        if set((head := self._stream.peek(4000))[::188]) == {SYNC_BYTE} and len(head) > 4 * 188:
            raise InputError(f"{self.name} is a transport stream; `goldcell tx` makes it a signal")
        if not (stated or given) and (lacks := _HEADERS.get(path.suffix.lower())):
            raise InputError(f"{self.name} {lacks}; if it is raw, give --format")
        named = named_by(path)
        self.rate = self.rate or named.rate
        if self.rate and rate and abs(rate / self.rate - 1) > 1e-6:
            self.notes.append(
                f"{self.name} names a rate of {self.rate:.9g}, and --sample-rate wins"
            )
        if (rate := rate or self.rate) is not None:
            self.rate = parse_value(f"the sample rate of {self.name}", SAMPLE_RATE, rate)
        self.type = self._sample_type(stated, given, named.format)

    def _open(self, stack: ExitStack, path: Path) -> tuple[ByteStream, SigmfMeta | None]:
        suffix, exists = path.suffix.lower(), path == PIPE or os.path.lexists(path)
        if path.name.lower().endswith((ARCHIVE, *COMPRESSED)) and exists:
            return open_archive(stack, path, self.notes)
        meta = _beside(path, META)
        if suffix != META and ((exists and suffix != DATA) or not os.path.exists(meta)):
            if suffix == DATA:
                self.notes.append(f"{name_of(meta)} is missing, so the samples are taken as raw")
            return ByteStream.of_file(stack.enter_context(opened_stream(path))), None
        with opened(meta) as file:
            found = SigmfMeta.of_text(read_text(file, MAX_META_BYTES))
        data = meta.with_name(found.dataset) if found.dataset else _beside(path, DATA)
        self.name = name_of(data)
        self.paths += [meta, data]
        return ByteStream.of_file(stack.enter_context(opened_stream(data))), found

    def _read_header(self, meta: SigmfMeta | None) -> SampleType | None:
        """Leaves the stream with only the samples."""
        head = self._stream.peek(SDRIQ_BYTES)
        if meta:
            self.rate, self._stream = meta.rate, ByteStream(meta.runs(self._stream))
            if meta.changes_rate:
                self.notes.append(f"{self.name} changes its sample rate, and is read at the first")
            return meta.type
        if is_wav(head):
            wav = WavReader(self._stream, self.name, self.notes)
            self.rate, self._stream = wav.rate, ByteStream(wav.runs())
            return wav.type
        if sdriq := sdriq_header(head):
            self._stream.skip(SDRIQ_BYTES)
            stated, self.rate = sdriq
            return stated
        return None

    def _sample_type(
        self, stated: SampleType | None, given: str | None, named: str | None
    ) -> SampleType:
        guess = likely_format(self._stream.peek(PIECE_BYTES))
        if stated and given and given != stated.name:
            if guess != given and (guess or SampleType.of_raw(given).size != stated.size):
                raise InputError(
                    f"{self.name} says that it is {stated.name}, not {given}; leave out --format"
                )
            self.notes.append(f"{self.name} says that it is {stated.name}, and --format wins")
            stated = None
        # WAV has no signed bytes, but some recorders put them there.
        elif stated and not given and {stated.name, guess} == {"cu8", "cs8"}:
            stated = named = None
        if not (stated or given or named):
            if not guess:
                raise InputError(f"the sample format of {self.name} is not clear; give --format")
            self.notes.append(f"{self.name} is read as {guess}, which it looks like; see --format")
        found = stated or SampleType.of_raw(str(given or named or guess))
        if guess and found.name != guess and found.name in FORMAT_NAMES:
            self.format_warning = (
                f"{self.name} looks like {guess}, not {found.name}; give --format {guess}"
            )
        return found

    def pieces(self) -> Iterator[Cells]:
        size = self.type.size
        while raw := self._stream.take(PIECE_BYTES // size * size):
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
