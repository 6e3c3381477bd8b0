"""Hand a simulator's waveform to the user, replacing only an earlier one of ours."""

import shutil
from pathlib import Path
from typing import IO

from goldcell.cocotb_tests.bench_source import BENCH_TOP
from goldcell.errors import InputError
from goldcell.vectors.io.safe_write import check_file, write_file

_FST_WRITER_OFFSET, _FST_WRITER_SIZE = 74, 128


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return BENCH_TOP.encode() in file.read(1024)


def waves_format(path: Path) -> str:
    """``vcd`` or ``fst``. Refuses now a place that could not be written afterwards."""
    if path.suffix.lower() not in (".vcd", ".fst"):
        raise InputError(f"a waveform's name must end in .vcd or .fst, not {path.name!r}")
    check_file(path, _is_ours)
    return path.suffix.lower()[1:]


def save_waves(dump: Path, path: Path) -> None:
    def copy(file: IO[bytes]) -> None:
        if waves_format(path) == "vcd" and not _is_ours(dump):  # GHDL lists its packages first
            file.write(f"$comment {BENCH_TOP} $end\n".encode())
        shutil.copyfileobj(source, file)

    with dump.open("r+b") as source:
        if waves_format(path) == "fst" and source.read(1) == b"\0":
            # A VCD file names the bench in its first scope, but FST compresses that.
            source.seek(_FST_WRITER_OFFSET)
            source.write(BENCH_TOP.encode().ljust(_FST_WRITER_SIZE, b"\0"))
        source.seek(0)
        write_file(path, copy, _is_ours)
