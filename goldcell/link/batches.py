"""The piece of work that a worker is given, and the store keeps."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from goldcell.errors import ToolError
from goldcell.link.links import AnyLinkConfig, Counts, simulate

Reply = TypeVar("Reply", covariant=True)


@cache
def model_digest() -> str:
    """Changes whenever the counts could: with the model's files, or numpy's random streams."""
    root = Path(__file__).parents[1]
    paths = [path for folder in ("refmodel", "link") for path in (root / folder).rglob("*")]
    digest = hashlib.sha256(".".join(np.__version__.split(".")[:2]).encode())
    for path in sorted(path for path in paths if path.suffix in (".py", ".json")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Work(Protocol[Reply]):
    """Anything that a worker can be sent."""

    def run(self) -> Reply: ...


@dataclass(frozen=True)
class Batch:
    config: AnyLinkConfig
    seed: int
    cn_db: float
    frames: range

    def run(self) -> Counts:
        return simulate(self.config, self.seed, self.cn_db, self.frames)


def run_remotely(work: Work[Reply], digest: str) -> Reply:
    if digest != model_digest():
        raise ToolError("a Dask worker has another goldcell or numpy; install the same everywhere")
    return work.run()
