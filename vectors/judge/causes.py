"""What a diagnosis finds, and the model that it may ask."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.streams import Stream

Rerun = Callable[[Stream, Mapping[str, Any]], Stream | None]
"""The model's output for an input, with some keys changed; None if it refuses them."""


@dataclass(frozen=True)
class Cause:
    name: str
    text: str

    def __str__(self) -> str:
        return self.text
