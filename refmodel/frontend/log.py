"""What a reception counts and remarks on as it goes."""

from collections import Counter
from contextlib import nullcontext

from goldcell.refmodel.base.streams import Timing


class ReceptionLog:
    """Each count is kept by one part of the receiver, so the parts may run side by side."""

    def __init__(self, timing: Timing = nullcontext) -> None:
        self.timing = timing
        self.counts: Counter[str] = Counter()
        self.notes: dict[str, None] = {}
        self.search_failure: str | None = None
        """Why a search last failed, for when nothing is received."""

    def note(self, text: str) -> None:
        self.notes.setdefault(text)
