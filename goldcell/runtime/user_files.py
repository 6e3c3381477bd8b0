"""The small files that a key may name in place of its value, and the text of any file."""

from pathlib import Path

from goldcell.errors import InputError

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def read_small_file(
    name: str, origin: str, most_bytes: int, unreadable: str, pipes: bool = False
) -> bytes:
    """``origin`` names the file in messages. ``unreadable`` begins that for a failed read."""
    path = Path(name)
    try:
        if not pipes and path.exists() and not path.is_file():
            raise InputError(f"{origin} is not a regular file")
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{unreadable}: {error.strerror}") from None
    if len(content) > most_bytes:
        raise InputError(f"{origin} is larger than the limit of {most_bytes} bytes")
    return content


def encoding_of(raw: bytes) -> str:
    import chardet  # only a run that reads text pays for the import

    found = chardet.detect(raw, max_bytes=len(raw) or 1, include_encodings=_ENCODINGS)
    return found["encoding"] or "utf-8"  # it names none for a short text with a control character


def decode_text(raw: bytes) -> str:
    text = raw.decode(encoding_of(raw), errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file")
    # Files joined with `cat` keep a mark in the middle; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
