"""Open a user's file, and decode its text, with one-line errors."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from goldcell.errors import InputError

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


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


def encoding_of(raw: bytes) -> str:
    import chardet  # only a run that reads text pays for the import

    found = chardet.detect(raw, max_bytes=len(raw) or 1, include_encodings=_ENCODINGS)
    return found["encoding"] or "utf-8"  # it names none for a short text with a control character


def read_text(file: IO[bytes], limit: int) -> str:
    """The text in any usual encoding, with every kind of line end turned into a line feed."""
    check_size(file_size(file), limit, "the text")
    return decode_text(file.read())


def decode_text(raw: bytes) -> str:
    text = raw.decode(encoding_of(raw), errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file")
    # Files joined with `cat` keep a mark in the middle; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
