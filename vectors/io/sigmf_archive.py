"""A SigMF recording in one file: a tar, which may be compressed, or a zip."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from goldcell.errors import InputError
from goldcell.runtime.user_files import decode_text
from goldcell.vectors.io.sigmf_meta import DATA, MAX_META_BYTES, META, SigmfMeta
from goldcell.vectors.io.streamed_files import PIECE_BYTES, ByteStream, name_of, opened_stream

ARCHIVE = ".sigmf"
COMPRESSED = tuple(ARCHIVE + suffix for suffix in (".gz", ".xz", ".zip"))

# zipfile raises RuntimeError for a password, or a method that it lacks.
_DAMAGE = tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, RuntimeError


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError, StopIteration, KeyError):
        raise InputError(f"{name_of(path)} is not a whole SigMF archive") from None


def _members(stack: ExitStack, path: Path) -> tuple[list[str], Callable[[str], IO[bytes] | None]]:
    file = stack.enter_context(opened_stream(path))
    if path.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(file))
        return zipped.namelist(), zipped.open
    tar = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    return [item.name for item in tar if item.isfile()], tar.extractfile


def open_archive(stack: ExitStack, path: Path, notes: list[str]) -> tuple[ByteStream, SigmfMeta]:
    with _refusing_damage(path):
        names, member = _members(stack, path)
        # macOS packs a file's attributes as ._NAME.
        metas = [n for n in names if n.endswith(META) and PurePosixPath(n).name[:2] != "._"]
        text = member(meta := next(iter(metas)))
        if metas[1:]:
            notes.append(f"{name_of(path)} has {len(metas)} recordings, and only {meta!r} is read")
        assert text
        found = SigmfMeta.of_text(decode_text(text.read(MAX_META_BYTES)))
        named, usual = (
            meta[: meta.rfind("/") + 1] + (found.dataset or ""),
            meta[: -len(META)] + DATA,
        )
        data = member(next(n for n in (named, usual) if n in names and not n.endswith("/")))

    def runs() -> Iterator[bytes]:
        with _refusing_damage(path):
            while data and (run := data.read(PIECE_BYTES)):
                yield run

    return ByteStream(runs()), found
