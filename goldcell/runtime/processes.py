"""Start programs so that no interrupt can leave one running."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Ctrl-C and SIGTERM wait for the end of the block.

    A signal mask would not do: programs inherit it, and Python would still run the handler
    for a signal that another thread took.
    """
    if threading.current_thread() is not threading.main_thread():
        yield  # handlers run only in the main thread
        return
    with ExitStack() as deliveries, ExitStack() as handlers:

        def hold(number: int, _frame: object) -> None:
            deliveries.callback(signal.raise_signal, number)

        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                handlers.callback(signal.signal, number, handler)
                signal.signal(number, hold)
        yield


def _kill_group(leader: subprocess.Popen[Any]) -> None:
    with suppress(OSError):
        os.killpg(leader.pid, signal.SIGKILL)


def kill(process: subprocess.Popen[Any]) -> None:
    """With the programs that it has started, if it leads a group of its own."""
    if process.returncode is None:
        _kill_group(process)
        process.kill()


def end(process: subprocess.Popen[Any]) -> None:
    with interrupts_held(), suppress(OSError), process:  # its input may hold unsent bytes
        kill(process)


@contextmanager
def started(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """A program that does not outlive the block. The options are Popen's."""
    with ExitStack() as stack:
        # The program runs before Popen returns, and until then nothing could stop it.
        with interrupts_held():
            process = subprocess.Popen(command, **{"stdin": subprocess.DEVNULL, **options})
            stack.callback(end, process)
        try:
            yield process
        except BaseException:
            if options.get("start_new_session"):
                _kill_group(process)  # which may outlast its leader
            raise
