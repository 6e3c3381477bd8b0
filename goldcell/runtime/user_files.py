"""The small files that a key may name in place of its value."""

from pathlib import Path

from goldcell.errors import InputError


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
