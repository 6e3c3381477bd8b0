"""Run the pieces of a study on the workers, and keep each result as soon as it is there."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from goldcell.errors import InputError, ModelOnly, ToolError
from goldcell.results import Json
from goldcell.runtime.caches import load_result, store_result
from goldcell.runtime.sources import source_digest
from goldcell.runtime.tools import YOSYS
from goldcell.runtime.workers import Workers
from goldcell.study import hardware


@cache
def code_version(module: str) -> str:
    """Of all our code, and of the tools on which the module's results depend."""
    if module != hardware.__name__:
        return source_digest()
    return f"{source_digest()} {version('amaranth')} {YOSYS.version()}"


def _described(value: Any) -> Any:
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    return value.to_keys() if hasattr(value, "to_keys") else dataclasses.asdict(value)


def key_of(module: str, *what: Any) -> str:
    text = json.dumps([code_version(module), *what], default=_described, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Task:
    """Its reply has ``error`` or ``model_only`` where the function has no result."""

    function: Callable[..., Json]
    arguments: tuple[Any, ...]
    version: str

    @classmethod
    def of(cls, function: Callable[..., Json], *arguments: Any) -> "Task":
        return cls(function, arguments, code_version(function.__module__))

    @property
    def key(self) -> str:
        return key_of(self.function.__module__, self.function.__name__, self.arguments)

    def run(self) -> Json:
        if self.version != code_version(self.function.__module__):
            raise ToolError("a worker has another goldcell, Amaranth or Yosys; install the same")
        try:
            return self.function(*self.arguments)
        except ModelOnly:
            return {"model_only": True}
        except (InputError, ToolError) as error:
            return {"error": str(error)}
        except Exception as error:  # one design's fault must not end the study
            return {"error": f"{type(error).__name__}: {str(error)[:300]}"}


def _keep(key: str, future: Future[Json]) -> None:
    # A failure may be the machine's, such as a lack of memory, so it is tried again next time.
    with suppress(Exception):
        if not future.cancelled() and "error" not in (reply := future.result()):
            store_result(key, reply)


class Tasks:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._known = workers, dict[str, Json]()
        self.computed = self.reused = 0

    def _recall(self, key: str) -> bool:
        if key not in self._known and isinstance(stored := load_result(key), dict):
            self._known[key], self.reused = stored, self.reused + 1
        return key in self._known

    def remembered(self, key: str, compute: Callable[[], Json]) -> Json:
        """For work that this process shares out itself."""
        if not self._recall(key):
            self._known[key], self.computed = compute(), self.computed + 1
            store_result(key, self._known[key])
        return self._known[key]

    def _begun(self, tasks: dict[str, Task]) -> Iterator[tuple[str, Future[Json]]]:
        for key, task in tasks.items():
            future = self._workers.submit(task.run)
            future.add_done_callback(partial(_keep, key))
            yield key, future

    def run(self, tasks: Sequence[Task], announce: Callable[[int], None]) -> list[Json]:
        """``announce`` is told how many are new, if any are."""
        keys = [task.key for task in tasks]
        new = {key: task for key, task in zip(keys, tasks, strict=True) if not self._recall(key)}
        if new:
            announce(len(new))
        self._known.update(self._workers.in_order(self._begun(new)))
        self.computed += len(new)
        return [self._known[key] for key in keys]
