"""Read the packets of an MPEG transport stream."""

from typing import IO

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.errors import InputError
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE
from goldcell.vectors.input_files import check_size, file_size

TS_SUFFIXES = (".ts", ".m2ts", ".mts", ".trp")
MAX_TS_BYTES = 1 << 30
# A packet's bytes in the file, and where it starts: bare, after a time stamp, or before parity.
FRAMINGS = ((PACKET_BYTES, 0), (PACKET_BYTES + 4, 4), (CODED_PACKET_BYTES, 0))


def read_ts(file: IO[bytes]) -> NDArray[np.uint8]:
    """``[packet, 188]``. Nothing is skipped, as a lost packet would change all that follows."""
    check_size(file_size(file), MAX_TS_BYTES, "the transport stream")
    raw = np.frombuffer(file.read(), np.uint8)
    faults = []
    for size, start in FRAMINGS:
        whole = len(raw) - len(raw) % size
        lost = np.flatnonzero(raw[start::size] != SYNC_BYTE)
        if len(lost):
            place = int(lost[0]) * size
            faults.append((place // size, f"byte {place + start:,} is not the sync byte 0x47"))
        elif whole < len(raw):
            faults.append((whole // size, f"it ends within a packet, at byte {len(raw):,}"))
        else:
            return raw.reshape(-1, size)[:, start : start + PACKET_BYTES].copy()
    _, cause = max(faults, key=lambda fault: fault[0])
    raise InputError(f"{cause}; a transport stream must be whole packets of 188, 192 or 204 bytes")
