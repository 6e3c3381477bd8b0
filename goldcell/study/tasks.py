"""Run the pieces of a study on the workers, and keep each result as soon as it is there."""

import dataclasses
import hashlib
import json
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import goldcell
from goldcell.errors import InputError, ModelOnly, ToolError
from goldcell.link.batches import model_digest
from goldcell.link.curves import Json
from goldcell.link.workers import Workers
from goldcell.runtime.caches import load_result, store_result
from goldcell.runtime.tools import YOSYS

_ROOT = Path(goldcell.__file__).parent
_SOURCES = (".py", ".v", ".sv", ".vlt", ".cpp", ".json")
_OF_CORES = ("cores", "api", "vectors", "study/subject.py", "study/link_input.py")
_OF_HARDWARE = (*_OF_CORES, "rtl", "synth", "cocotb_tests", "study/sketch.py")
# Beside the model and a task's own module: the code that its result depends on.
_DEPENDS_ON = {
    "goldcell.study.hardware": _OF_HARDWARE,
    "goldcell.study.ranges": _OF_CORES,
    "goldcell.study.simulation": ("link",),
}


@cache
def code_version(module: str) -> str:
    digest = hashlib.sha256(f"{goldcell.__version__} {model_digest()}".encode())
    places = [
        Path(sys.modules[module].__file__ or ""),
        *(_ROOT / p for p in _DEPENDS_ON.get(module, ())),
    ]
    for place in places:
        for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
            if path.suffix in _SOURCES:
                digest.update(path.read_bytes())
    if _DEPENDS_ON.get(module) is _OF_HARDWARE:
        digest.update(f"{version('amaranth')} {YOSYS.version()}".encode())
    return digest.hexdigest()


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

    def _finished(self, tasks: dict[str, Task]) -> Iterator[tuple[str, Json]]:
        pending: deque[tuple[str, Future[Json]]] = deque()
        for key, task in tasks.items():
            pending.append((key, self._workers.submit(task)))
            pending[-1][1].add_done_callback(partial(_keep, key))
            while len(pending) >= self._workers.capacity():
                key, future = pending.popleft()
                yield key, self._workers.result(future)
        for key, future in pending:
            yield key, self._workers.result(future)

    def run(self, tasks: Sequence[Task], announce: Callable[[int], None]) -> list[Json]:
        """``announce`` is told how many are new, if any are."""
        keys = [task.key for task in tasks]
        new = {key: task for key, task in zip(keys, tasks, strict=True) if not self._recall(key)}
        if new:
            announce(len(new))
        self._known.update(self._finished(new))
        self.computed += len(new)
        return [self._known[key] for key in keys]
