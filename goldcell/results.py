"""The base of what the functions return, and its form as JSON."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.summaries import Summarised

Json = dict[str, Any]


def _fields(value: Any) -> Json:
    return {item.name: plain(getattr(value, item.name)) for item in dataclasses.fields(value)}


def plain(value: Any) -> Any:
    """``value`` in the types of strict JSON, which has no NaN or infinity."""
    if hasattr(value, "to_json"):
        return plain(value.to_json())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if dataclasses.is_dataclass(value):
        return _fields(value)
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2) + "\n"


@dataclass(frozen=True, kw_only=True)
class Result(Summarised):
    def to_json(self) -> Json:
        """What the command prints with ``--json``."""
        return _fields(self)

    def to_document(self) -> Json:
        """What is saved beside the other files. It names none, so that the folder can move."""
        return {name: value for name, value in self.to_json().items() if name != "files"}
