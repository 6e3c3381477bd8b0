"""Run the pieces of a study on the workers, and keep each result as soon as it is there."""

import dataclasses
import json
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple

from goldcell.errors import InputError, ModelOnly, ToolError
from goldcell.runtime.caches import Cache, cache_folder, cache_key
from goldcell.runtime.sources import source_digest
from goldcell.runtime.tools import YOSYS
from goldcell.runtime.workers import Reply, Workers
from goldcell.study import hardware

_MAX_BYTES = 256 << 20


@cache
def code_version(module: str) -> str:
    """Of all our code, and of the tools on which the module's results depend."""
    if module != hardware.__name__:
        return source_digest()
    return f"{source_digest()} {version('amaranth')} {YOSYS.version()}"


def _described(value: Any) -> Any:
    if isinstance(value, bytes):
        return cache_key([value])
    return value.to_keys() if hasattr(value, "to_keys") else dataclasses.asdict(value)


def key_of(module: str, *what: Any) -> str:
    return cache_key([code_version(module), json.dumps(what, default=_described, sort_keys=True)])


class Failure(NamedTuple):
    error: str | None
    """None for a design that has only a model."""


class Task:
    """Calling it gives what the function returns, or a Failure."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._work, self._module = partial(function, *arguments), function.__module__
        self._version = code_version(self._module)
        self.key = key_of(self._module, function.__name__, arguments)

    def __call__(self) -> Any:
        if self._version != code_version(self._module):
            raise ToolError("a worker has another goldcell, Amaranth or Yosys; install the same")
        try:
            return self._work()
        except ModelOnly:
            return Failure(None)
        except (InputError, ToolError) as error:
            return Failure(str(error))
        except Exception as error:  # one design's fault must not end the study
            return Failure(f"{type(error).__name__}: {str(error)[:300]}")


class Tasks:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._known = workers, dict[str, Any]()
        self._cache = Cache(cache_folder() / "studies", _MAX_BYTES, ".pickle")
        self.computed = self.reused = 0

    def _recall(self, key: str) -> bool:
        if key not in self._known and (stored := self._cache.fetch(key)):
            self._known[key], self.reused = pickle.loads(stored), self.reused + 1
        return key in self._known

    def remembered(self, key: str, compute: Callable[[], Reply]) -> Reply:
        """For work that this process shares out itself."""
        if not self._recall(key):
            self._known[key], self.computed = compute(), self.computed + 1
            self._cache.store(key, pickle.dumps(self._known[key]))
        return self._known[key]

    def _keep(self, key: str, future: Future[Any]) -> None:
        # A failure may be the machine's, such as a lack of memory, so it is tried again next time.
        if future.cancelled() or future.exception():
            return
        if not (isinstance(reply := future.result(), Failure) and reply.error):
            self._cache.store(key, pickle.dumps(reply))

    def _begin(self, task: Task) -> tuple[str, Future[Any]]:
        future = self._workers.submit(task)
        future.add_done_callback(partial(self._keep, task.key))
        return task.key, future

    def run(self, tasks: Sequence[Task], announce: Callable[[int], None]) -> list[Any]:
        """``announce`` is told how many are new, if any are."""
        new = {task.key: task for task in tasks if not self._recall(task.key)}
        if new:
            announce(len(new))
        self._known.update(self._workers.in_order(map(self._begin, new.values())))
        self.computed += len(new)
        return [self._known[task.key] for task in tasks]
