"""A named experiment, in parts that workers can run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from goldcell.papers.claims import Row
from goldcell.papers.lab import Lab

DIVERSITY, T2_STUDY, DVB_T_THESIS, SFN_THESIS = (
    *("diversity-thesis", "t2-study", "dvb-t-thesis", "sfn-thesis"),
)
OTHERS = "other-sources"

Case = tuple[Any, ...]
Measure = Callable[..., Iterable[Row]]
"""Takes the lab, and then a case's values."""


@dataclass(frozen=True)
class Part:
    measure: Measure
    lab: Lab
    case: Case

    def run(self) -> list[dict[str, Any]]:
        return [row.to_json() for row in self.measure(self.lab, *self.case)]


@dataclass(frozen=True)
class Experiment:
    name: str
    paper: str
    about: str
    measure: Measure
    _: KW_ONLY
    method: str
    quick: Sequence[Case] = ((),)
    full: Sequence[Case] | None = None
    """None if the cases are those of the quick setting."""

    def parts(self, lab: Lab) -> Iterator[Part]:
        return (
            Part(self.measure, lab, case) for case in lab.pick(self.quick, self.full or self.quick)
        )
