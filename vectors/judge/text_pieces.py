"""A simulator's text file in pieces of whole lines, each cut into numbers at numpy's speed."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Ints
from goldcell.runtime.user_files import encoding_of
from goldcell.vectors.sets.unpacking import DIGIT_VALUES, Digits

_PIECE_CHARACTERS = 1 << 20
_HEAD_BYTES = 4096
_LONGEST_LINE = 16 << 20
# A spreadsheet's #N/A or #DIV/0! is a damaged value, and no comment.
_COMMENT = re.compile(
    rb"/\*.*?\*/|(?://|#(?!n/a\b|div/0!|value!|ref!|num!|name\?)|%|--(?!-*[0-9xzuw]))[^\n]*",
    re.DOTALL,
)
_AS_SPACE = bytes.maketrans(b',;|"\t\v\f\x1a', b" " * 8)
_TEXT_FORMS = {0xFEFF: None, 0xA0: " ", 0x2212: "-"}


@dataclass(frozen=True)
class Piece:
    """Lower-case text without comments, which keeps its line ends."""

    text: bytes
    first_line: int

    def fault(self, offset: int, cause: str) -> InputError:
        line = self.first_line + self.text.count(b"\n", 0, offset)
        return InputError(f"line {line}: {cause}")


def _without_comments(text: bytes) -> bytes:
    if not any(mark in text for mark in (b"/", b"#", b"%", b"--")):
        return text
    return _COMMENT.sub(lambda comment: b" " + b"\n" * comment[0].count(b"\n"), text)


def pieces(file: IO[bytes]) -> Iterator[Piece]:
    encoding = encoding_of(file.read(_HEAD_BYTES))
    file.seek(0)
    reader, line = io.TextIOWrapper(file, encoding, errors="replace"), 1
    while text := reader.read(_PIECE_CHARACTERS):
        text += reader.readline(_LONGEST_LINE)
        if text.rfind("/*") > text.rfind("*/"):
            text += reader.read(_LONGEST_LINE // 2) + reader.readline(_LONGEST_LINE)
        if len(text) > _LONGEST_LINE:
            raise InputError(f"near line {line}: a line or a comment is over 16 MiB long")
        if "\0" in text:
            raise InputError("it is not a text file")
        plain = text if text.isascii() else text.translate(_TEXT_FORMS)
        yield Piece(_without_comments(plain.encode("ascii", "replace").lower()), line)
        line += text.count("\n")


def spaced(text: bytes) -> bytes:
    return text.translate(_AS_SPACE)


@dataclass(frozen=True)
class Tokens:
    piece: Piece
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, piece: Piece) -> "Tokens":
        piece = Piece(spaced(piece.text), piece.first_line)
        raw = np.frombuffer(piece.text, np.uint8)
        edges = np.flatnonzero(np.diff((raw != 32) & (raw != 10), prepend=False, append=False))
        return cls(piece, edges[::2], edges[1::2])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | NDArray[np.bool_]) -> "Tokens":
        return Tokens(self.piece, self.starts[chosen], self.ends[chosen])

    def characters(self, offsets: Ints) -> NDArray[np.uint8]:
        return np.frombuffer(self.piece.text, np.uint8).take(offsets, mode="clip")

    def lines(self) -> Ints:
        """Each token's line, counted within the piece."""
        line_ends = np.flatnonzero(np.frombuffer(self.piece.text, np.uint8) == 10)
        return np.searchsorted(line_ends, self.starts)

    def text(self, index: int) -> str:
        return self.piece.text[self.starts[index] : self.ends[index]].decode()

    def refuse(self, wrong: NDArray[np.bool_], cause: str) -> None:
        if wrong.any():
            index = int(wrong.argmax())
            raise self.piece.fault(int(self.starts[index]), f"{self.text(index)[:40]!r} {cause}")

    def digits(self, skipped: Ints | int = 0) -> Digits:
        """Aligned on the right, with zeros for each token's first ``skipped`` characters."""
        firsts = self.starts + skipped
        offsets = self.ends[:, None] - np.arange((self.ends - firsts).max(initial=1), 0, -1)
        return np.asarray(DIGIT_VALUES[self.characters(offsets)] * (offsets >= firsts[:, None]))
