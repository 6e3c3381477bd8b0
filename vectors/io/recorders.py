"""Where recorders other than SigMF's and WAV's note their sample rate and format."""

import re
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.channel.impairments import SAMPLE_RATE
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.io.sample_formats import FORMAT_NAMES, SampleType

SDRIQ, SDRIQ_BYTES = ".sdriq", 32

# SDRangel keeps a 24-bit value in 32 bits.
_SDRIQ_TYPES = {16: SampleType.of_raw("cs16"), 24: SampleType("ci32_le", "<i4")}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_(fc)?", re.IGNORECASE)
_SPELLED_RATE = re.compile(r"(?<![a-z\d.,])\d+(?:\.\d+)?[km]?sps(?![a-z])", re.IGNORECASE)
_PORTAPACK_RATE = re.compile(r"^\s*sample_rate\s*=\s*(\d+)\s*$", re.MULTILINE)


class Named(NamedTuple):
    format: str | None
    rate: float | None


def sdriq_header(head: bytes) -> tuple[SampleType, int] | None:
    """SDRangel's: the rate, the frequency, the time, the bits of a value, a filler and a CRC-32."""
    if len(head) < SDRIQ_BYTES:
        return None
    rate, bits, crc = struct.unpack_from("<I16xI4xI", head)
    is_sound = crc == zlib.crc32(head[: SDRIQ_BYTES - 4]) and bits in _SDRIQ_TYPES
    return (_SDRIQ_TYPES[bits], rate) if is_sound else None


def _portapack_rates(path: Path) -> list[str]:
    """HackRF's PortaPack writes NAME.TXT beside NAME.C16 or NAME.C8."""
    notes = [path.with_suffix(suffix) for suffix in (".TXT", ".txt")]
    for note in filter(Path.is_file, notes):
        with suppress(InputError), opened(note) as file:
            return _PORTAPACK_RATE.findall(read_text(file, 1 << 20))
    return []


def named_by(path: Path) -> Named:
    """What the name of a raw recording says, or the note beside it."""
    suffix, gqrx = path.suffix.lower()[1:], _GQRX.search(path.name)
    rates = _portapack_rates(path) if suffix in ("c16", "c8") else []
    rates = rates or ([gqrx[1]] if gqrx else _SPELLED_RATE.findall(path.name))
    rate = SAMPLE_RATE.parse(rates[0]) if rates and SAMPLE_RATE.accepts(rates[0]) else None
    return Named(FORMAT_NAMES.get(suffix) or ("cf32" if gqrx and gqrx[2] else None), rate)
