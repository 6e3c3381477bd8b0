"""The base of what the functions return."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


def plain(value: Any) -> Any:
    """``value`` in the types of strict JSON, which has no NaN or infinity."""
    if hasattr(value, "to_json"):
        return plain(value.to_json())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


@dataclass(frozen=True, kw_only=True)
class Result:
    def to_json(self) -> dict[str, Any]:
        """What the command prints with ``--json``."""
        return {item.name: plain(getattr(self, item.name)) for item in dataclasses.fields(self)}
