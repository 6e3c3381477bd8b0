"""Where an experiment measures: the seed, the setting, and the link simulation."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from goldcell.api.ber_options import USUAL_SEARCH_FRAMES
from goldcell.link.keys import Keys
from goldcell.link.links import designs_of
from goldcell.link.measure import Limits, Runner
from goldcell.link.protocol import LinkConfig
from goldcell.link.store import Store
from goldcell.papers.figures import Figure
from goldcell.runtime.workers import Workers

FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float"}

Variant = Callable[[], AbstractContextManager[None]]
Choice = TypeVar("Choice")


def config_of(keys: Keys) -> LinkConfig:
    """A link as `ber` would run it, but in floating point unless the keys say otherwise."""
    return designs_of({}, {**FLOATING, **keys}, None, [])[0][0].config


@dataclass(frozen=True, kw_only=True)
class Lab:
    seed: int
    full: bool
    folder: Path | None = None
    """Of the stores from which a run resumes."""
    _found: dict[str, Figure] = field(default_factory=dict, init=False)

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
        asked = json.dumps([config.to_keys(), ber, precision_db, [v.__name__ for v in variants]])
        if asked not in self._found:
            limits = Limits(frames=USUAL_SEARCH_FRAMES)
            with self._runner(variants) as runner:
                measured = runner.required(config, ber, precision_db, limits)
            frames = measured.frames
            if found := measured.estimate:
                figure = Figure.of(found.cn_db, found.uncertainty_db, frames)
            else:
                figure = Figure.of(
                    math.inf if measured.status == "out_of_reach" else math.nan, 0, frames
                )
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
