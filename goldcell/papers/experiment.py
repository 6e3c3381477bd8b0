"""A named experiment, in parts that workers can run, and the run in which it measures."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from goldcell.api.ber_options import USUAL_SEARCH_FRAMES
from goldcell.link.keys import Keys
from goldcell.link.links import designs_of
from goldcell.link.measure import Limits, Runner
from goldcell.link.protocol import LinkConfig
from goldcell.link.store import Store
from goldcell.papers.claims import Figure, Row
from goldcell.runtime.workers import Work, Workers

FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float"}

PAPERS = ("diversity-thesis", "t2-study", "dvb-t-thesis", "sfn-thesis", "other-sources")
DIVERSITY, T2_STUDY, DVB_T_THESIS, SFN_THESIS, OTHERS = PAPERS

Case = tuple[Any, ...]
Measure = Callable[..., Iterable[Row]]
"""Takes the run, and then a case's values."""
Variant = Callable[[], AbstractContextManager[None]]
Choice = TypeVar("Choice")


def config_of(keys: Keys) -> LinkConfig:
    """A link as `ber` would run it, but in floating point unless the keys say otherwise."""
    return designs_of({}, {**FLOATING, **keys}, None, [])[0][0].config


@dataclass(frozen=True, kw_only=True)
class Run:
    seed: int
    full: bool
    folder: Path | None = None
    """Of the stores from which a run resumes."""
    _found: dict[Hashable, Figure] = field(default_factory=dict, init=False)

    def pick(self, quick: Choice, full: Choice) -> Choice:
        return full if self.full else quick

    @contextmanager
    def _runner(self, variants: Sequence[Variant]) -> Iterator[Runner]:
        with ExitStack() as stack:
            for variant in variants:
                stack.enter_context(variant())
            # A store knows nothing of variants, so each has its own.
            name = "-".join(["frames", *(variant.__name__ for variant in variants)]) + ".sqlite"
            store = stack.enter_context(closing(Store(self.folder / name))) if self.folder else None
            yield Runner(Workers(), store, self.seed)

    def required(
        self,
        keys: Keys,
        ber: float,
        precision_db: float | None = None,
        variants: Sequence[Variant] = (),
    ) -> Figure:
        """The C/N in dB for ``ber``, by the search of `ber --target-ber`."""
        config = config_of(keys)
        asked = config, ber, precision_db, *variants
        if asked not in self._found:
            limits = Limits(frames=USUAL_SEARCH_FRAMES)
            with self._runner(variants) as runner:
                measured = runner.required(config, ber, precision_db, limits)
            cn_db, uncertainty = math.inf if measured.status == "out_of_reach" else math.nan, 0.0
            if found := measured.estimate:
                cn_db, uncertainty = found.cn_db, found.uncertainty_db
            figure = Figure.of(cn_db, uncertainty, measured.frames)
            self._found[asked] = replace(figure, estimate=found)
        return self._found[asked]

    def ber(
        self,
        keys: Keys,
        cn_db: float,
        frames: int,
        frame_errors: int | None = None,
        variants: Sequence[Variant] = (),
    ) -> Figure:
        """After the inner decoder."""
        limits = Limits(frames=frames, frame_errors=frame_errors)
        with self._runner(variants) as runner:
            (point,) = runner.at_levels(config_of(keys), [cn_db], limits).points
        return Figure(point.inner.ber, *point.ber_interval(), point.inner.frames)


@dataclass(frozen=True)
class Experiment:
    name: str
    paper: str
    about: str
    method: str
    measure: Measure
    quick: Sequence[Case]
    full: Sequence[Case]

    def parts(self, run: Run) -> list[Work[list[Row]]]:
        return [partial(self._rows, run, case) for case in run.pick(self.quick, self.full)]

    def _rows(self, run: Run, case: Case) -> list[Row]:
        return list(self.measure(run, *case))


DECLARED: dict[Measure, list[Experiment]] = {}


def experiment(
    name: str,
    paper: str,
    about: str,
    method: str,
    quick: Sequence[Case] = ((),),
    full: Sequence[Case] = (),
) -> Callable[[Measure], Measure]:
    """Declares one. Without ``full``, the cases are those of the quick setting."""

    def declare(measure: Measure) -> Measure:
        declared = Experiment(name, paper, about, method, measure, quick, full or quick)
        DECLARED.setdefault(measure, []).insert(0, declared)  # decorators run from the bottom up
        return measure

    return declare
