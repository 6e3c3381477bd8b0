"""Write signals in pieces, as SigMF or as raw samples."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.results import json_text
from goldcell.vectors.io.recorders import SDRIQ
from goldcell.vectors.io.sample_formats import FORMAT_NAMES, SIGMF_TYPES, SampleType
from goldcell.vectors.io.sigmf_archive import ARCHIVE, COMPRESSED
from goldcell.vectors.io.sigmf_meta import DATA, META
from goldcell.vectors.io.streamed_files import check_outputs, is_pipe, writing_streams

_SCALE_16 = 4096
_RMS_8 = 40  # each of I and Q clips at 4.5 standard deviations


class IqWriter:
    """One signal, or with ``suffixes`` several, whose names end in those."""

    def __init__(
        self, path: Path, given: str | None, suffixes: Sequence[str] = ("",), usual: str = "cs16"
    ) -> None:
        suffix = path.suffix.lower()
        named = FORMAT_NAMES.get(suffix[1:])
        if given and named and given != named:
            raise InputError(f"--format {given} contradicts the name {path.name[-60:]!r}")
        if path.name.lower().endswith((".wav", SDRIQ, *COMPRESSED)):
            raise InputError("signals are written as SigMF or raw; end the name in .sigmf-data")
        if is_pipe(path) and suffixes[1:]:
            raise InputError("a pipe takes one signal and MISO has two; set group=1, 2 or sum")
        if path.name in ("", "..") or path.is_dir():
            raise InputError(f"cannot write {str(path)!r}: it is a folder")
        self.type = SampleType.of_raw(given or named or FORMAT_NAMES.get(usual, "cf32"))
        self._is_sigmf = not is_pipe(path) and (
            suffix in (META, DATA, ARCHIVE) or not (suffix or given)
        )
        ends = (DATA, META) if self._is_sigmf else (path.suffix,)
        self.paths = [path.with_name(path.stem + own + end) for end in ends for own in suffixes]
        self.samples = self.clipped = 0
        self.scale = 1.0
        check_outputs(self.paths)

    def _scale_for(self, first: Sequence[Cells], rms: float) -> float:
        if self.type.size == 2:
            return _RMS_8 / rms
        if self.type.name == "cf32":
            return 1.0
        # As GNU Radio's reference: DVB-T's first symbols have a tall peak, which must not clip.
        scale, peak = float(_SCALE_16), max(np.abs(part.view(np.float32)).max() for part in first)
        while max(peak, 5 * rms) * scale > np.iinfo(np.int16).max:
            scale /= 2
        return scale

    def write(self, pieces: Iterable[Sequence[Cells]], rms: float, rate: float, about: str) -> None:
        """A piece has samples for each signal. ``rms`` is their expected level."""
        with writing_streams(self.paths) as files:
            for parts in (parts for parts in pieces if len(parts[0])):
                if not self.samples:
                    self.scale = self._scale_for(parts, rms)
                for file, part in zip(files, parts, strict=False):
                    raw, clipped = self.type.encode(part, self.scale)
                    self.clipped += clipped
                    file.write(raw)
                self.samples += len(parts[0])
            header = {
                "core:datatype": SIGMF_TYPES[self.type.name],
                "core:sample_rate": rate,
                "core:version": "1.0.0",
                "core:description": f"{about}, scaled by {self.scale:g}",
                "core:recorder": "goldcell",
            }
            meta = {"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}
            for file in files[len(files) // 2 :] if self._is_sigmf else ():
                file.write(json_text(meta).encode())

    @property
    def files(self) -> list[Path]:
        return [] if is_pipe(self.paths[0]) else self.paths

    @property
    def warnings(self) -> list[str]:
        share = self.clipped / max(2 * self.samples, 1)
        text = f"{self.clipped:,} values were clipped in {self.type.name}; cf32 clips none"
        return [text] if share > (1e-4 if self.type.size == 2 else 0) else []
