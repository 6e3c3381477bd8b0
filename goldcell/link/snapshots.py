"""Read the file that the key ``snapshot`` names."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.errors import InputError, prefixed
from goldcell.refmodel.channel.snapshot import Snapshot, typed_rows
from goldcell.vectors.io.input_files import opened, read_text
from goldcell.vectors.io.readers import read_arrays

_COLUMNS = ("h11", "h12", "h21", "h22")
_NAME, _NUMBERED = r'"?[a-z][^\s,;|]*', r'"?[a-z][a-z_(\[]*\d[^\s,;|]*'
# A header must not pass for a title, even one of unknown names: its columns may be in any order.
_HEADER = re.compile(
    rf"h[_(\[]?[012].?[012].{{1,40}}h[_(\[]?[012].?[012]"
    rf"|^{_NAME}( *[,;|\t] *{_NAME})+[\s,;|]*$"
    rf"|^[#%/ ]*{_NUMBERED}([ ,;|\t]+{_NUMBERED})+[\s,;|]*$",
    re.IGNORECASE | re.MULTILINE,
)
_MAX_TEXT_BYTES = 16 << 20


def _is_file_name(value: object) -> bool:
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    return typed_rows(value) is None and (Path(value).suffix[1:].isalpha() or os.path.exists(value))


def _has_named_columns(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with opened(path) as file:
        return bool(_HEADER.search(read_text(file, _MAX_TEXT_BYTES)))


def _read(path: str) -> Snapshot:
    if _has_named_columns(Path(path)):
        columns = read_arrays(path, _COLUMNS)
        if len({columns[name].size for name in _COLUMNS}) > 1:
            raise InputError(f"{path!r}: {', '.join(_COLUMNS)} each need a value in every row")
        h = np.stack([columns[name].ravel() for name in _COLUMNS], axis=-1)
    else:
        h = read_arrays(path, ["h"])["h"]
    with prefixed(f"{path!r}"):
        return Snapshot.of(h)


def with_snapshot_read(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The matrices stand in for the file's name, so that a result holds what it was made from."""
    if not _is_file_name(keys.get("snapshot")):
        return dict(keys)
    return {**keys, "snapshot": _read(os.fspath(keys["snapshot"]))}
