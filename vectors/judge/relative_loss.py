"""The dB that a user's core loses against ours, from the answers of both to the same noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from goldcell.refmodel.base.losses import half_interval
from goldcell.refmodel.base.streams import Ints
from goldcell.vectors.judge.findings import Cause
from goldcell.vectors.judge.lane_faults import LaneScore
from goldcell.vectors.judge.llr_corners import corner_faults
from goldcell.vectors.judge.llr_levels import OPERATING_LEVEL, Level, LlrLevels
from goldcell.vectors.judge.max_log import DEMAPPERS, MaxLog
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.loss_ladder import NOT_COUNTED, Ladder, ladders
from goldcell.vectors.sets.vector_set import VectorSet

_PLAIN = 0.02  # of information per bit


@dataclass(frozen=True)
class FloatingLoss:
    """Of a demapper and of ours against floating-point max-log, on the same cells."""

    loss_db: float | None
    """Of your core."""
    uncertainty_db: float | None
    our_loss_db: float | None
    """Of ours, on the same cells."""
    our_uncertainty_db: float | None


@dataclass(frozen=True)
class RelativeLoss:
    loss_db: float | None
    """Against our core. None if it is beyond the ladder of levels, or if there are ``faults``."""
    uncertainty_db: float | None
    """Half the 95 % interval, with the trial as the unit."""
    measure: str
    ours: float
    theirs: float
    """The measure itself: information at ``cn_db``, or frame errors over all levels."""
    cn_db: float
    """The C/N at which the loss was taken."""
    frames: int
    method: str
    faults: tuple[str, ...] = ()
    """A line for each level that fails at any limit."""
    levels: tuple[Level, ...] = ()
    """For each C/N: the information of ``floating``, ``ours`` and ``theirs``, the loss, and wrong
    signs."""
    lanes: tuple[LaneScore, ...] = ()
    """For each lane, at ``cn_db``. Its ``scale`` is the size of the user's LLRs over ours."""
    against_floating: FloatingLoss | None = None
    """Both cores' losses against floating-point max-log, at ``cn_db``."""

    @property
    def bound_db(self) -> float:
        """The top of the interval, so that too few trials cannot pass a core."""
        return math.inf if self.loss_db is None else self.loss_db + (self.uncertainty_db or 0)

    def within(self, limit_db: float) -> bool:
        return self.bound_db <= limit_db

    def against(self, limit_db: float) -> str:
        basis = f"{self.measure} {self.theirs:.4f}, ours {self.ours:.4f}; {self.method}"
        if self.faults:
            return f"the core spoils its LLRs, which no limit allows ({basis})"
        if self.loss_db is None:
            return f"the core loses more against ours than these vectors can measure ({basis})"
        if self.within(limit_db):
            verdict = f"within the limit of {limit_db:g} dB"
        elif self.loss_db <= limit_db:
            verdict = f"too uncertain for the limit of {limit_db:g} dB; raise --words"
        else:
            verdict = f"over the limit of {limit_db:g} dB"
        size = f"{self.loss_db:.3f} +/- {self.uncertainty_db:.3f} dB"
        return f"the core loses {size} against ours, {verdict} ({basis})"


def _worst_level(measured: tuple[Level, ...]) -> int:
    """The operating point, unless another level is surely worse: chance must not pick one."""

    def at_least_db(n: int) -> float:
        loss_db, uncertainty = measured[n].loss_db, measured[n].uncertainty_db or 0
        margin_db = uncertainty if n == OPERATING_LEVEL else -uncertainty
        return math.inf if loss_db is None else loss_db + margin_db

    return max((OPERATING_LEVEL, *range(len(measured))), key=at_least_db)


def _by_information(
    channel: str, ladder: Ladder, llrs: LlrLevels
) -> tuple[RelativeLoss, tuple[Cause, ...]]:
    levels, faults = llrs.levels(), llrs.faults()
    worst = _worst_level(levels[: llrs.measured])
    if faults:
        # The lanes are shown at the operating point if the fault is plain there.
        gaps = [level.ours - level.theirs for level in levels]
        worst = (
            OPERATING_LEVEL if gaps[OPERATING_LEVEL] > _PLAIN else max(faults, key=gaps.__getitem__)
        )
    level, floating = levels[worst], None
    if not faults:
        ours, theirs = llrs.against_floating(worst)
        floating = FloatingLoss(*theirs, *ours)
    low, high = ladder.levels_db.min(), ladder.levels_db.max()
    loss = RelativeLoss(
        loss_db=None if faults else level.loss_db,
        uncertainty_db=None if faults else level.uncertainty_db,
        measure="mutual information",
        ours=level.ours,
        theirs=level.theirs,
        cn_db=level.cn_db,
        frames=ladder.frames.size,
        method=(
            f"{channel} at {level.cn_db:.1f} dB, of {len(levels)} levels from {low:.0f} to "
            f"{high:.0f} dB with {llrs.bits[:, 0].size:,} bits each, 95 % interval"
        ),
        faults=tuple(faults.values()),
        levels=levels,
        lanes=llrs.lanes(worst),
        against_floating=floating,
    )
    return loss, llrs.causes(worst)


def _by_frame_errors(ladder: Ladder, ours: Ints, theirs: Ints) -> RelativeLoss:
    """The area between the two error curves, which is the mean shift of a frame's threshold."""
    counted = ladder.sent != NOT_COUNTED
    lost = [((ladder.words(x) != ladder.sent) & counted).any(axis=(2, 3)) for x in (ours, theirs)]
    shifts_db = ((lost[1].astype(int) - lost[0]) * ladder.spans_db).sum(axis=1)
    # A frame that is lost even at the top level may need any C/N.
    bounded = not lost[1][:, -1].any()
    trials, levels = ladder.frames.shape
    return RelativeLoss(
        loss_db=round(float(shifts_db.mean()), 4) + 0 if bounded else None,
        uncertainty_db=round(half_interval(shifts_db), 4) if bounded else None,
        measure="frame error rate",
        ours=round(float(lost[0].mean()), 5),
        theirs=round(float(lost[1].mean()), 5),
        cn_db=round(float(np.median(ladder.levels_db)), 2),
        frames=ladder.frames.size,
        method=f"QPSK, AWGN, {trials} frames at {levels} levels each, 95 % interval",
    )


def relative_loss(
    vector_set: VectorSet, ours: WordTable, theirs: WordTable
) -> tuple[RelativeLoss, tuple[Cause, ...]]:
    """Of the core's worst mode, with what its lanes would say of a failure."""
    field = vector_set.output_layout.data[0]
    columns = ours.columns[field.name], theirs.columns[field.name]
    found: list[tuple[RelativeLoss, tuple[Cause, ...]]]
    at_corners: tuple[str, ...] = ()
    if vector_set.core in DEMAPPERS:
        at_corners = tuple(corner_faults(vector_set, *columns))
        max_log = MaxLog(vector_set)
        port = field.format, max_log.step, max_log.llrs()
        gain = np.ravel(vector_set.input.data.get("gain", [0, 1]))
        channel = "AWGN" if np.mean(gain == np.median(gain)) > 0.9 else "Rayleigh"
        found = [
            _by_information(channel, x, LlrLevels(x, *port, *columns)) for x in ladders(vector_set)
        ]
    else:
        found = [(_by_frame_errors(ladder, *columns), ()) for ladder in ladders(vector_set)]
    # Of modes that are equally bad, the one with the most lanes says most.
    loss, causes = max(found, key=lambda pair: (pair[0].bound_db, len(pair[0].lanes)))
    if at_corners:
        unmeasured = replace(loss, loss_db=None, uncertainty_db=None, against_floating=None)
        loss = replace(unmeasured, faults=loss.faults + at_corners)
    return loss, causes
