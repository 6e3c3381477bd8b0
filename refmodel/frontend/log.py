"""What a reception counts and remarks on as it goes."""

from collections import Counter
from contextlib import nullcontext

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Timing

_PATIENCE = 16  # frames; a live source must be refused some time


class ReceptionLog:
    """Each count is kept by one part of the receiver, so the parts may run side by side."""

    def __init__(self, timing: Timing = nullcontext) -> None:
        self.timing = timing
        self.counts: Counter[str] = Counter()
        self.notes: dict[str, None] = {}
        self.search_failure: str | None = None
        """Why a search last failed, for when nothing is received."""
        self.refusal: InputError | None = None
        """What was wrong with the first frame that could not be used."""

    def note(self, text: str) -> None:
        self.notes.setdefault(text)

    def refuse(self, error: InputError) -> None:
        """It costs a frame. It is raised once many frames have given nothing else."""
        self.refusal = self.refusal or error
        self.counts["refused_frames"] += 1
        if self.counts["refused_frames"] >= _PATIENCE and not self.counts["usable_frames"]:
            raise self.refusal
