"""Open a user's file, and decode its text, with one-line errors."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from goldcell.errors import InputError
from goldcell.runtime.user_files import decode_text


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """Open a plain file. An InputError raised meanwhile gains the file's name."""
    try:
        if "\0" in str(path) or not stat.S_ISREG(path.stat().st_mode):
            raise InputError("it is not a plain file")
        with path.open("rb") as file:
            if not file_size(file):
                raise InputError("the file is empty")
            yield file
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{str(path)!r}: {error}") from None


def file_size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} takes {size:,} bytes, and the limit is {limit >> 20:,} MiB")


def read_text(file: IO[bytes], limit: int) -> str:
    """The text in any usual encoding, with every kind of line end turned into a line feed."""
    check_size(file_size(file), limit, "the text")
    return decode_text(file.read())
