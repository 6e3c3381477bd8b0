"""The nearest level of a Gray-coded axis, and each bit's rival, without trying the levels."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Mux

from goldcell.rtl.lib.operators import collapse_above, flip, with_sign
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed


@dataclass(frozen=True)
class Folder:
    """Folds a position about each bit's boundary in turn."""

    pipe: Pipeline
    folds: Sequence[tuple[Timed, int]]
    """From one bit's boundary to the next one's: a value, less so many low bits."""
    half_spacing: Timed
    span_limit: float
    """A bound on half the span of the axis."""
    reach: int
    """Where a distance saturates."""

    def fold(self, position: Timed, name: str) -> list[Timed]:
        """The signed distance to each bit's nearest boundary, and last to the nearest level.

        They are called ``name`` and their number, from 1 on.
        """
        folded = [position]
        limits = [self.span_limit / 2 ** (stage + 1) for stage in range(len(self.folds))]
        for stage, (size, low) in enumerate(self.folds):
            # Beyond all the folds that are left plus the largest distance, it saturates anyway.
            enough = sum(limits[stage:]) + self.reach
            folded.append(
                self.pipe.apply(
                    lambda x, r, low=low, enough=enough, size=f"{folded[-1].name}_abs": (
                        collapse_above(self.pipe.wire(flip(x), size), enough) - r[low:]
                    ),
                    *(folded[-1], size),
                    cost=GATE + ADD,
                    name=f"{name}{stage + 1}",
                )
            )
        return folded

    def past_boundary(self, folded: Timed, name: str) -> Timed:
        """The distance to the first level on the boundary's other side."""
        near = self.pipe.apply(
            lambda x: collapse_above(self.pipe.wire(flip(x), f"{name}_abs"), self.reach - 1),
            folded,
            cost=MUX,
            name=f"{name}_to_boundary",
        )
        return self.pipe.apply(
            lambda x, r: with_sign(x + r), near, self.half_spacing, cost=ADD - GATE, name=name
        )


def both_sides(pipe: Pipeline, folded: Timed, best: Timed, rival: Timed, name: str) -> list[Timed]:
    """The keys for a 0 and for a 1: a negative fold means that the nearest level has a 1."""
    is_one = pipe.apply(lambda x: x[-1], folded, cost=0, name=f"{name}_is_one")
    return [
        pipe.apply(Mux, is_one, *pair, cost=GATE, name=f"{name}_{side}")
        for side, pair in (("zero", (rival, best)), ("one", (best, rival)))
    ]
