"""A core's golden vectors, in memory and as files."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.nodes import Trace
from goldcell.refmodel.base.streams import Field, Ints, Layout, Scale, Stream
from goldcell.results import json_text
from goldcell.vectors.io.config_reader import MAX_CONFIG_BYTES
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.io.numpy_files import npz_bytes, read_npz
from goldcell.vectors.sets import manifest
from goldcell.vectors.sets.packing import check_stream, hex_chunks
from goldcell.vectors.sets.trace_files import TraceFiles

INPUT, EXPECTED, ARRAYS, MANIFEST = "input.hex", "expected.hex", "vectors.npz", "manifest.json"
FILE_NAMES = (INPUT, EXPECTED, ARRAYS, MANIFEST)
MAX_INPUT_BITS = 1 << 31
"""A generated set is made in memory, at about a byte for each bit of input."""


@dataclass(frozen=True)
class VectorSet:
    core: str
    config: dict[str, Any]
    seed: int | None
    """None if the input came from a user's file."""
    input_layout: Layout
    output_layout: Layout
    input: Stream
    expected: Stream
    saturations: Mapping[str, int]
    taps: Mapping[str, Stream] = field(default_factory=dict)
    revision: int = 1
    """Of the arithmetic that gave ``expected``."""
    input_scale: Scale = 1.0


def _narrowed(values: Any, low: int, high: int) -> Ints:
    """The smallest signed type for a range, so that the model's choice of type changes no file."""
    kind = next(k for k in ("<i1", "<i2", "<i4", "<i8") if max(high, ~low) <= np.iinfo(k).max)
    return np.ascontiguousarray(values, kind)


def _stored(values: Any, port_field: Field | None) -> Ints:
    if port_field is None:
        return _narrowed(values, int(np.min(values, initial=0)), int(np.max(values, initial=0)))
    array = _narrowed(values, port_field.format.min_raw, port_field.format.max_raw)
    return array.reshape(-1) if port_field.count == 1 else array


def _stream_arrays(prefix: str, stream: Stream, layout: Layout) -> dict[str, Ints]:
    arrays: dict[str, Ints] = {f"{prefix}.lengths": np.asarray(stream.lengths, "<i8")}
    for part, values, fields in (
        ("data", stream.data, layout.data),
        ("user", stream.user, layout.user),
    ):
        by_name = {item.name: item for item in fields}
        for name in sorted(values):
            arrays[f"{prefix}.{part}.{name}"] = _stored(values[name], by_name.get(name))
    return arrays


def _stream_from(prefix: str, arrays: Mapping[str, Any]) -> Stream:
    def part(start: str) -> dict[str, Ints]:
        return {n.removeprefix(start): a for n, a in arrays.items() if n.startswith(start)}

    return Stream(part(f"{prefix}.data."), arrays[f"{prefix}.lengths"], part(f"{prefix}.user."))


def _sha256(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()


def _arrays_file(vector_set: VectorSet) -> Iterator[bytes]:
    arrays = _stream_arrays("input", vector_set.input, vector_set.input_layout)
    arrays |= _stream_arrays("expected", vector_set.expected, vector_set.output_layout)
    for name, tap in vector_set.taps.items():
        arrays |= _stream_arrays(f"tap.{name}", tap, Layout(()))
    yield npz_bytes(arrays)


def vector_pieces(vector_set: VectorSet, trace: Trace | None = None) -> dict[str, Iterator[bytes]]:
    """The set's files in pieces. Take them in order, as the manifest has the others' hashes."""
    given = vector_set.input_layout, vector_set.input
    expected = vector_set.output_layout, vector_set.expected
    check_stream(*given, "input")
    check_stream(*expected, "output")
    entries: dict[str, dict[str, Any]] = {}
    traced = TraceFiles.of(trace or {})

    def measured(name: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
        digest, size = hashlib.sha256(), 0
        for piece in pieces:
            digest.update(piece)
            size += len(piece)
            yield piece
        entries[name] = {"bytes": size, "sha256": digest.hexdigest()}

    def manifest_file() -> Iterator[bytes]:
        content = {
            "format": manifest.FORMAT,
            "format_version": manifest.VERSION,
            "core": vector_set.core,
            # Left out at 1, so that a set keeps its bytes for as long as its core keeps its bits.
            **({"revision": vector_set.revision} if vector_set.revision > 1 else {}),
            "config": dict(sorted(vector_set.config.items())),
            "seed": None if vector_set.seed is None else int(vector_set.seed),
            **({} if vector_set.input_scale == 1 else {"input_scale": vector_set.input_scale}),
            "input": manifest.describe_port(*given),
            "expected": manifest.describe_port(*expected),
            "taps": list(vector_set.taps),
            **({"trace": traced.entries} if trace else {}),
            "saturations": {name: int(n) for name, n in sorted(vector_set.saturations.items())},
            "files": {name: entries[name] for name in (INPUT, EXPECTED, ARRAYS, *traced.pieces)},
        }
        content["sha256"] = manifest.content_hash(content)
        yield json_text(content).encode()

    return {
        INPUT: measured(INPUT, hex_chunks(*given)),
        EXPECTED: measured(EXPECTED, hex_chunks(*expected)),
        ARRAYS: measured(ARRAYS, _arrays_file(vector_set)),
        **{name: measured(name, pieces) for name, pieces in traced.pieces.items()},
        MANIFEST: manifest_file(),
    }


def vector_files(vector_set: VectorSet) -> dict[str, bytes]:
    """The set's files by name. Equal sets give equal bytes, on any machine and in any release."""
    return {name: b"".join(pieces) for name, pieces in vector_pieces(vector_set).items()}


def _read_manifest(path: Path) -> dict[str, Any]:
    with opened(path) as file:
        text = read_text(file, MAX_CONFIG_BYTES)
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("it is damaged or cut short; write the vectors again") from None
        if not isinstance(content, dict) or content.get("format") != manifest.FORMAT:
            raise InputError("it is not the manifest of a vector set")
        manifest.check_version(content)
        if content.get("sha256") != manifest.content_hash(content):
            raise InputError("it was changed after it was written; write the vectors again")
        # A core's file is run only where the user names it, never because a set does.
        if not re.fullmatch(r"[\w-]+", str(content.get("core"))):
            raise InputError("its core is not a plain name; write the vectors again")
        if type(revision := content.get("revision", 1)) is not int or revision < 1:
            raise InputError("its revision is not a whole number; write the vectors again")
        return content


def _check_file(path: Path, entry: Mapping[str, Any]) -> None:
    # Git on Windows turns the line ends of text files into CRLF, which changes no word.
    ignored = b"\r" if path.suffix == ".hex" else b""
    with opened(path) as file:
        pieces = iter(lambda: file.read(1 << 20), b"")
        if _sha256(piece.translate(None, ignored) for piece in pieces) != entry["sha256"]:
            cause = "is cut short" if file.tell() < entry["bytes"] else "differs from its manifest"
            raise InputError(f"it {cause}; write the vectors again")


def _assemble(folder: Path, content: Mapping[str, Any]) -> VectorSet:
    for name in (INPUT, EXPECTED, ARRAYS):
        _check_file(folder / name, content["files"][name])
    with opened(folder / ARRAYS) as file:
        arrays = dict(read_npz(file))
    ports = []
    for name, port in ((INPUT, "input"), (EXPECTED, "expected")):
        layout, stream = manifest.port_layout(content[port]), _stream_from(port, arrays)
        if (
            manifest.describe_port(layout, stream) != content[port]
            or _sha256(hex_chunks(layout, stream, port)) != content["files"][name]["sha256"]
        ):
            raise InputError(f"{str(folder)!r}: {name}, {ARRAYS} and {MANIFEST} disagree")
        ports.append((layout, stream))
    (input_layout, given), (output_layout, expected) = ports
    return VectorSet(
        core=content["core"],
        config=content["config"],
        seed=content["seed"],
        input_layout=input_layout,
        output_layout=output_layout,
        input=given,
        expected=expected,
        saturations=content["saturations"],
        taps={name: _stream_from(f"tap.{name}", arrays) for name in content["taps"]},
        revision=content.get("revision", 1),
        input_scale=content.get("input_scale", 1.0),
    )


def load_vector_set(folder: str | os.PathLike[str]) -> VectorSet:
    """Read a set back, refusing one that was changed, cut or written by a newer goldcell."""
    folder = Path(folder)
    content = _read_manifest(folder / MANIFEST)
    try:
        return _assemble(folder, content)
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError(f"{str(folder / MANIFEST)!r}: it does not describe its files") from None


def check_size(layout: Layout, words: int | None, modes: int = 1) -> None:
    """``words`` are asked for in each of ``modes``."""
    bits = sum(field.count * field.format.width for field in layout.data)
    most = MAX_INPUT_BITS // (bits * modes)
    if words is not None and words > most:
        each = f", in each of {modes} modes" * (modes > 1)
        raise InputError(
            f"--words may be up to {most:,} with {bits:,} bits in an input word{each}, not "
            f"{words:,}; make several sets, each with its own --seed"
        )
