"""Run batches on a Dask cluster, whose scheduler gives a dead worker's batches to the others."""

import logging
import re
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress

from goldcell.errors import InputError, ToolError
from goldcell.runtime.sources import source_digest
from goldcell.runtime.workers import Reply, Work, Workers

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
_RECOUNT_SECONDS = 2.0
_LOGGERS = ("distributed", "distributed.client")
_ADDRESS = re.compile(r"(tcp://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})", re.ASCII)


def _run_remotely(work: Work[Reply], digest: str) -> Reply:
    if digest != source_digest():
        raise ToolError("a Dask worker has another goldcell or numpy; install the same everywhere")
    return work()


class DaskWorkers(Workers):
    def __init__(self, address: str) -> None:
        # Dask's client hangs as it exits after some malformed addresses.
        match = _ADDRESS.fullmatch(address)
        if not match or not 0 < int(match["port"]) < 1 << 16:
            raise InputError(
                f"--scheduler must be an address like tcp://HOST:8786, not {address[:60]!r}"
            )
        try:
            from distributed import Client
        except ImportError:
            raise ToolError("--scheduler needs Dask: pip install 'goldcell[dask]'") from None
        self._address = address
        # Dask logs tracebacks for what we report in one line.
        self._at_close = ExitStack()
        for log in map(logging.getLogger, _LOGGERS):
            self._at_close.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            self._at_close.close()
            cause = "" if isinstance(error, OSError) else f" ({str(error)[:200]})"
            raise ToolError(f"no Dask scheduler answers at {address[:60]!r}{cause}") from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted, self._manned = 0, -_RECOUNT_SECONDS, time.monotonic()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except (InputError, ToolError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error)[:200]}".removesuffix(": ")
            raise ToolError(
                f"the Dask cluster at {self._address!r} failed ({cause}); "
                "check that it is up and that its workers have goldcell"
            ) from None

    def capacity(self) -> int:
        if (now := time.monotonic()) - self._counted >= _RECOUNT_SECONDS:
            with self._connected():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._manned = now
        return 3 * max(self._threads, 1)

    def submit(self, work: Work[Reply]) -> Future[Reply]:
        with self._connected():
            return self._executor.submit(_run_remotely, work, source_digest())

    def result(self, future: Future[Reply]) -> Reply:
        with self._connected():
            while not (wait([future], timeout=_RECOUNT_SECONDS).done or future.cancelled()):
                self.capacity()
                if time.monotonic() - self._manned > WORKERLESS_SECONDS:
                    raise ToolError(
                        f"the Dask scheduler at {self._address!r} has had no worker for "
                        f"{WORKERLESS_SECONDS:g} s; start some with `dask worker ADDRESS`"
                    )
            return future.result()

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=CONNECT_SECONDS)
        self._at_close.close()
