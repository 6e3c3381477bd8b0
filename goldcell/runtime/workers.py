"""Run work in this process, or on the cores of this machine."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from goldcell.errors import ToolError
from goldcell.runtime import processes

ATTEMPTS = 3

Tag = TypeVar("Tag")
Reply = TypeVar("Reply")
Work = Callable[[], Reply]
"""It and its reply must pickle."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def finished(reply: Reply) -> Future[Reply]:
    future: Future[Reply] = Future()
    future.set_result(reply)
    return future


class Workers:
    """The simplest: this process."""

    def capacity(self) -> int:
        """How many batches to have under way."""
        return 1

    def submit(self, work: Work[Reply]) -> Future[Reply]:
        return finished(work())

    def result(self, future: Future[Reply]) -> Reply:
        return future.result()

    def in_order(self, begun: Iterable[tuple[Tag, Future[Reply]]]) -> Generator[tuple[Tag, Reply]]:
        """Draws on ``begun`` only as far as there is room. Close it to cancel what is left."""
        pending: deque[tuple[Tag, Future[Reply]]] = deque()
        try:
            for item in begun:
                pending.append(item)
                while len(pending) >= self.capacity():
                    yield pending[0][0], self.result(pending.popleft()[1])
            while pending:
                yield pending[0][0], self.result(pending.popleft()[1])
        finally:
            for _, future in pending:
                future.cancel()

    def close(self) -> None:
        pass


class LocalWorkers(Workers):
    """A thread for each worker process.

    The pools of loky and of the standard library lose every batch with one worker, and outlive a
    killed parent. The standard one also runs the top level of the user's script again.
    """

    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._lock, self._closed = threading.Lock(), False
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def capacity(self) -> int:
        return 3 * self._count

    def submit(self, work: Work[Reply]) -> Future[Reply]:
        return self._threads.submit(self._run, work)

    def _process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise ToolError("the run has ended")
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = _start()
            return self._processes[thread]

    def _run(self, work: Work[Reply]) -> Reply:
        for _ in range(ATTEMPTS):
            process = self._process()
            assert process.stdin is not None
            assert process.stdout is not None
            try:
                process.stdin.write(pickle.dumps(work))
                process.stdin.flush()
                reply = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    processes.end(self._processes.pop(threading.get_ident()))
                continue
            if isinstance(reply, Exception):
                raise reply
            return reply
        raise ToolError(
            f"a worker died {ATTEMPTS} times on one batch (status {process.returncode}); "
            "try fewer --workers, or --workers 1 to see why"
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                processes.kill(process)
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            processes.end(process)


def _start() -> subprocess.Popen[bytes]:
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ
        | one_thread
        | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        process_group=0,  # Ctrl-C is for the parent, which then ends its workers
    )


def _serve() -> None:
    """Work comes in on standard input and replies go out. It ends when its parent does."""
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # a stray print must not land among the replies
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            work = pickle.load(sys.stdin.buffer)
            try:
                reply = work()
            except Exception as error:
                reply = error
            replies.write(pickle.dumps(reply))


if __name__ == "__main__":
    _serve()
