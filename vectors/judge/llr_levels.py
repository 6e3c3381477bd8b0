"""What a demapper's LLRs hold at each C/N of a ladder, beside ours and floating point's."""

import math
from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.losses import half_interval
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.llr_information import block_information
from goldcell.vectors.judge.findings import Cause
from goldcell.vectors.judge.lane_faults import (
    LaneScore,
    correlations,
    lane_names,
    weak_lanes,
    wiring_faults,
)
from goldcell.vectors.sets.loss_ladder import NOT_COUNTED, Ladder

OPERATING_LEVEL = 1

_LEAST_INFORMATION = 0.05
"""If ours hold less, as with a useless config, any output would do as well."""
_MOST_INFORMATION = 0.96
"""No code needs more, and beyond it a few bits would decide the loss."""
_REACH_DB, _KNOT_DB = 6.0, 1.0
_LARGEST = 32.0  # a natural-log LLR: more adds no information
# Natural-log LLRs. The second is at the operating point's noise, so that a core with one fixed
# weight, or with coarse cells, is not blamed for what only a strong signal could make certain.
_CERTAIN, _CERTAIN_IN_NOISE = 12.0, 4.0
_BAD_SHARE = 0.0005
_BAD_AT_AN_EDGE = 0.05
_FALL = 0.02


@dataclass(frozen=True)
class Level:
    cn_db: float
    """The mean, where the trials spread over a range."""
    floating: float
    ours: float
    theirs: float
    """Information per bit."""
    loss_db: float | None
    """None if it is out of reach, or on a good signal, where information no longer tells."""
    uncertainty_db: float | None
    certain_bits: int
    wrong_signs: int
    erased: int


def _information(llrs: Reals, bits: Ints) -> Reals:
    """Each trial's information per bit, at the one scale of the LLRs that suits all trials best."""
    # Their scale may be any, and the measure's bins span only so much.
    llrs = llrs * 2.0 ** -round(math.log2(max(np.abs(llrs).max(), 1) / 32))
    return block_information(bits.reshape(len(bits), -1), 1, llrs)


def _log_odds(information: Reals) -> Reals:
    """In fading, this is nearly linear in dB."""
    held = np.clip(information, 1e-6, 1 - 1e-6)
    return np.asarray(np.log(held / (1 - held)))


def _shifts(levels_db: Reals, wanted: Reals, reached: Reals) -> list[tuple[float, float] | None]:
    """From ``[level, trial]``: the dB less at which ``wanted`` holds ``reached``, and its error."""
    from scipy.interpolate import PchipInterpolator

    # Levels that lie close together would put noise into the slope.
    _, knots = np.unique(np.floor((levels_db - levels_db[0]) / _KNOT_DB), return_index=True)
    odds, knots_db = _log_odds(wanted[knots].mean(axis=1)), levels_db[knots]
    if wanted[OPERATING_LEVEL].mean() < _LEAST_INFORMATION or (np.diff(odds) <= 0).any():
        return [None] * len(levels_db)
    first, last = _REACH_DB * (np.diff(odds) / np.diff(knots_db))[[0, -1]]
    odds = np.array([odds[0] - first, *odds, odds[-1] + last])
    cn_db = PchipInterpolator(odds, [knots_db[0] - _REACH_DB, *knots_db, knots_db[-1] + _REACH_DB])
    shifts: list[tuple[float, float] | None] = []
    for ours, theirs in zip(wanted, reached, strict=True):
        held = theirs.mean()
        there = np.clip(_log_odds(held), odds[0], odds[-1])
        loss_db = float(cn_db(_log_odds(ours.mean())) - cn_db(there))
        db_per_bit = float(cn_db(there, 1)) / max(held * (1 - held), 1e-6)
        within_reach = there > odds[0] and loss_db < _REACH_DB
        shifts.append(
            (loss_db, half_interval(theirs - ours) * db_per_bit) if within_reach else None
        )
    return shifts


def _rounded(shift: tuple[float, float] | None) -> tuple[float | None, float | None]:
    return (
        (None, None) if shift is None else (round(shift[0], 4) + 0, round(float(shift[1]), 4) + 0)
    )


class LlrLevels:
    """One mode's LLRs, as ``[trial, level, word, lane]`` and positive for bit 0."""

    def __init__(
        self, ladder: Ladder, number: Format, step: float, floating: Reals, *raw: Ints
    ) -> None:
        """``raw`` are our column and theirs. ``step`` is the LLR that a raw 1 stands for."""
        used = int(np.count_nonzero(ladder.sent[0, 0, 0] != NOT_COUNTED))
        self._number, self._step, self._cn_db = number, step, ladder.levels_db
        self.bits, self._floating = ladder.sent[..., :used], ladder.words(floating)[..., :used]
        self._their_port = ladder.words(raw[1])
        self._ours, self._theirs = (
            (ladder.words(column)[..., :used] + (number.width == 1) / 2) * np.sign(step)
            for column in raw
        )
        self._held = [
            np.array([_information(x[:, n], self.bits[:, n]) for n in range(x.shape[1])])
            for x in (self._limited(_LARGEST), self._ours, self._theirs)
        ]
        telling = (ladder.spans_db[0] == 0) & (self._held[1].mean(axis=1) < _MOST_INFORMATION)
        self.measured = max(int(telling.sum()), OPERATING_LEVEL + 1)
        """The first levels, at which a loss is measured. The others are good signals."""

    def _limited(self, limit: float) -> Reals:
        return self._floating.clip(-limit, limit)

    def _shifts(self, wanted: Reals, reached: Reals) -> list[tuple[float, float] | None]:
        first = slice(self.measured)
        return _shifts(self._cn_db[0, first], wanted[first], reached[first])

    def _bad_llrs(self, level: int, words: slice = slice(None)) -> tuple[int, Ints, Ints]:
        """The count of certain bits, and those of each lane that are wrong, and erased."""
        signs = 1 - 2 * self.bits[:, level]
        above_db = self._cn_db[:, level] - self._cn_db[:, OPERATING_LEVEL]
        least = np.maximum(_CERTAIN, _CERTAIN_IN_NOISE * 10 ** (above_db / 10))[:, None, None]
        certain = (self._floating[:, level] * signs >= least) & (self._ours[:, level] * signs > 0)
        theirs = self._theirs[:, level] * signs
        certain, theirs = certain[:, words], theirs[:, words]
        wrong, erased = ((certain & bad).sum(axis=(0, 1)) for bad in (theirs < 0, theirs == 0))
        return int(certain.sum()), wrong, erased

    def levels(self) -> tuple[Level, ...]:
        shifts, found = self._shifts(*self._held[1:]), []
        for n, cn_db in enumerate(self._cn_db.mean(axis=0)):
            floating, ours, theirs = (round(float(x[n].mean()), 5) + 0 for x in self._held)
            loss = _rounded(shifts[n] if n < self.measured else None)
            certain, wrong, erased = self._bad_llrs(n)
            counts = certain, int(wrong.sum()), int(erased.sum())
            found.append(Level(round(float(cn_db), 2), floating, ours, theirs, *loss, *counts))
        return tuple(found)

    def against_floating(self, level: int) -> list[tuple[float | None, float | None]]:
        """The loss of ours and of theirs, each with its uncertainty."""
        return [_rounded(self._shifts(self._held[0], x)[level]) for x in self._held[1:]]

    def faults(self) -> dict[int, str]:
        """By level: what no C/N makes up for."""
        faults, (_, ours, theirs) = {}, (x.mean(axis=1) for x in self._held)
        for n, (low, high) in enumerate(zip(self._cn_db.min(0), self._cn_db.max(0), strict=True)):
            where = f"at {low:.1f} dB" if low == high else f"from {low:.0f} to {high:.0f} dB"
            certain, wrong, erased = self._bad_llrs(n)
            if (wrong + erased).sum() > max(_BAD_SHARE * certain, 2):
                lanes = lane_names(np.flatnonzero(wrong + erased))
                faults[n] = (
                    f"{where}, of {certain:,} LLRs that are certain, {wrong.sum():,} have the "
                    f"wrong sign and {erased.sum():,} are 0, in {lanes}"
                )
            elif n >= self.measured and theirs[n] < min(theirs[:n].max(), ours[n]) - _FALL:
                faults[n] = (
                    f"{where}, the LLRs hold {theirs[n]:.3f} a bit, which is less than the "
                    f"{theirs[:n].max():.3f} that they hold on a worse signal"
                )
        return faults or self._edge_faults()

    def _edge_faults(self) -> dict[int, str]:
        """One cell of a long frame is too few to show among all the others."""
        for which, words in (("first", slice(1)), ("last", slice(-1, None))):
            counts = [self._bad_llrs(n, words) for n in range(self.bits.shape[1])]
            certain, lost = sum(x[0] for x in counts), sum((x[1] + x[2]).sum() for x in counts)
            if lost > max(_BAD_AT_AN_EDGE * certain, 2):
                return {
                    OPERATING_LEVEL: f"in the {which} cell of a frame, of {certain:,} LLRs that "
                    f"are certain, {lost:,} are 0 or have the wrong sign"
                }
        return {}

    def _reference(self, level: int) -> Reals:
        """``[word, lane]`` of max-log, within the port's range."""
        llrs = self._limited(-self._number.min_raw * abs(self._step))[:, level]
        return llrs.reshape(-1, llrs.shape[-1])

    def lanes(self, level: int) -> tuple[LaneScore, ...]:
        reference, bits = self._reference(level), self.bits[:, level]
        ours, theirs = self._ours[:, level], self._theirs[:, level]
        alike = correlations(reference, theirs.reshape(reference.shape)).diagonal()
        scores = []
        for lane, correlation in enumerate(alike):
            both = ours[..., lane], theirs[..., lane]
            held = (_information(x, bits[..., lane]).mean() for x in both)
            # Where LLRs saturate, their size no longer shows the scale.
            small = np.abs(both[0]) <= np.quantile(np.abs(both[0]), 0.3) + 1
            scale = np.abs(both[1][small]).sum() / max(np.abs(both[0][small]).sum(), 1)
            scores.append(
                LaneScore(lane, *(round(float(x), 4) + 0 for x in (*held, correlation, scale)))
            )
        return tuple(scores)

    def causes(self, level: int) -> tuple[Cause, ...]:
        """A slip of the wiring shows at every level, and best at the operating point."""
        reference = self._reference(OPERATING_LEVEL) * np.sign(self._step)
        got = self._their_port[:, OPERATING_LEVEL].reshape(len(reference), -1).astype(np.int64)
        wiring = tuple(wiring_faults(reference, got, self._number))
        return wiring or tuple(weak_lanes(self.lanes(level)))
