"""A trace as files: one for each node, in the format of a port's words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from goldcell.refmodel.base.nodes import Trace, Traced
from goldcell.refmodel.base.streams import Field, Ints, Layout, Stream
from goldcell.results import Json, json_text
from goldcell.vectors.io.safe_write import remove_own, write_folder
from goldcell.vectors.sets.manifest import describe_port
from goldcell.vectors.sets.packing import hex_chunks

_FORMAT = {"format": "goldcell-trace", "format_version": 1}
_PATTERN, _MANIFEST = "trace.*.hex", "manifest.json"


def _as_port(traced: Traced, values: Ints) -> tuple[Layout, Stream]:
    node = traced.node
    layout = Layout((Field(node.name, node.format, node.lanes),))
    return layout, Stream({node.name: values}, traced.lengths)


@dataclass
class TraceFiles:
    pieces: dict[str, Iterator[bytes]] = field(default_factory=dict)
    entries: list[Json] = field(default_factory=list)
    """For a manifest, in the order of the datapath."""

    @classmethod
    def of(cls, trace: Trace) -> "TraceFiles":
        files = cls()
        for name, traced in trace.items():
            port, file, mask = _as_port(traced, traced.values), f"trace.{name}.hex", None
            files.pieces[file] = hex_chunks(*port, "the trace's")
            if not traced.known.all():
                ones = -1 if traced.format.signed else traced.format.max_raw
                mask = f"trace.{name}.mask.hex"
                files.pieces[mask] = hex_chunks(*_as_port(traced, np.where(traced.known, ones, 0)))
            about = {"name": name, "block": traced.node.block, "up_to": traced.node.up_to}
            files.entries.append(about | {"file": file, "mask": mask} | describe_port(*port))
        return files


def remove_other_traces(folder: Path, written: list[Path]) -> None:
    """One from other vectors would fail a right core."""
    if stale := {path.name for path in folder.glob(_PATTERN)} - {path.name for path in written}:
        remove_own(folder, stale.__contains__)


def write_trace(folder: Path, trace: Trace, core: str, config: Json) -> list[Path]:
    """Alone in a folder, with a manifest of its own."""
    files = TraceFiles.of(trace)
    about = _FORMAT | {"core": core, "config": config, "trace": files.entries}
    written = write_folder(folder, {**files.pieces, _MANIFEST: json_text(about).encode()})
    remove_other_traces(folder, written)
    return written
