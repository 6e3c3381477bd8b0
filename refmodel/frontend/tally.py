"""What a reception counts and remarks on as it goes."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Tally:
    """Each count belongs to one thread. Times are of the CPU, over all threads."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.notes: dict[str, None] = {}
        self.suspicion: str | None = None
        """Why a search last failed, for when nothing is received."""
        self._lock = threading.Lock()

    def note(self, text: str) -> None:
        self.notes.setdefault(text)

    def suspect(self, text: str) -> None:
        self.suspicion = text

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.thread_time()
        try:
            yield
        finally:
            with self._lock:
                self.seconds[stage] += time.thread_time() - start
