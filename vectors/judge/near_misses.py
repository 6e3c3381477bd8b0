"""Patterns in an output that is nearly the model's. Each function words its pattern, if it fits."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.judge.word_table import Matcher, WordTable

_SLIP_WORDS = 4096
_LEAST_CHANGES = 16


def slip(matcher: Matcher, actual: WordTable) -> str | None:
    """Whether, from the first wrong word on, the data come one word early or late."""
    data = WordTable({item.name: actual.columns[item.name] for item in matcher.data})
    wrong = matcher.wrong_words(data)
    if not wrong.any():
        return None
    word = int(wrong.argmax())

    def rows(table: WordTable) -> Ints:
        window = slice(word, word + _SLIP_WORDS)
        return np.hstack([table.columns[item.name][window] for item in matcher.data])

    def runs_alike(first: Ints, second: Ints) -> bool:
        """For long enough to rule out chance. The next frame may well slip again."""
        size = min(len(first), len(second))
        same = (first[:size] == second[:size]).all(axis=1)
        run = first[: size if same.all() else int(same.argmin())]
        changes = int((run[1:] != run[:-1]).any(axis=1).sum())
        few_values = len(np.unique(run, axis=0)) < _LEAST_CHANGES // 2
        return changes >= (_LEAST_CHANGES if few_values else _LEAST_CHANGES // 2 - 1)

    want, got = rows(matcher.expected), rows(data)
    if runs_alike(want[1:], got):
        return f"off by one word: word {word} was dropped, and those after it come one place early"
    if runs_alike(want, got[1:]):
        before = data.rows(slice(word - 1, word + 1)).columns.values()
        repeat = word > 0 and all((column[0] == column[1]).all() for column in before)
        what = f"word {word - 1} was repeated" if repeat else f"a word was added before word {word}"
        return f"off by one word: {what}, and those after it come one place late"
    return None


def other_rounding(want: Ints, got: Ints) -> str | None:
    """Rounding moves only some values, by one step, whatever their size and their last bit."""
    error = got - want
    moved = want[error != 0]
    if np.abs(error).max() > 1 or len(np.unique(moved)) < 3 or len(moved) > 0.75 * want.size:
        return None
    if not ((want ^ got) >> 1).any():  # only the last bit differs, as if it were stuck or noisy
        return None
    outward = (error * np.sign(want))[want != 0]
    if np.abs(want).max() > 7 and abs(outward.mean()) > 0.02:
        # A scale just off 1 also moves values by one step, but the large ones more often.
        size = np.abs(want[want != 0])
        small, large = (abs(outward[part].mean()) if part.any() else 0 for part in _halves(size))
        if large > 2 * small:
            return None
    if (error <= 0).all():
        manner = "below ours, as if it were floored"
    elif (outward <= 0).all():
        manner = "nearer to zero than ours, as if it were truncated"
    elif (error >= 0).all():
        manner = "above ours, as if it were rounded up"
    elif (outward >= 0).all():
        manner = "further from zero than ours"
    else:
        return None
    return f"the rounding is another: each wrong value is one LSB {manner}"


def _halves(size: Ints) -> tuple[Mask, Mask]:
    """The small values, and the large ones short of saturation."""
    top = size.max()
    return size <= top // 4, (size > top // 2) & (size < top)


def _ratio(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> float:
    """Each sign counts alike, so that an offset is no factor."""
    sides = (side for side in (ours > 0, ours < 0) if side.any())
    return float(np.mean([np.median(theirs[side] / ours[side]) for side in sides]))


def other_scale(want: Ints, got: Ints, number: Format) -> str | None:
    """Whether one factor gives their values from ours, but for rounding and saturation.

    Some may miss it, as a scale that is applied early moves the roundings and saturations inside a
    core, and a cell far from every point shows that.
    """
    top = number.max_raw
    free = (np.abs(want) < top) & (np.abs(got) < top) & (want != 0)
    ours, theirs = want[free].astype(float), got[free].astype(float)
    if len(np.unique(ours)) < 4 or len(np.unique(theirs)) < 4:
        return None
    large = np.abs(ours) >= np.median(np.abs(ours))
    factor = _ratio(ours[large], theirs[large])
    # Near saturation only the values that fall short of the factor are left.
    if (safe := large & (factor * np.abs(ours) < 0.8 * top)).any():
        factor = _ratio(ours[safe], theirs[safe])
    if factor <= 0 or abs(factor - 1) < 0.02:
        return None
    miss = np.abs(theirs - factor * ours)
    fits = miss <= 0.75 * (1 + factor) + 0.08 * np.abs(theirs)
    if fits.mean() < 0.6 or np.median(miss[large]) > np.median(np.abs(theirs - ours)[large]) / 2:
        return None
    return f"the scale is another: the values are about {factor:.2g} times ours"
