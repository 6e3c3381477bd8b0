"""What counts as equal when a core's output is held against the model's."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, Kind, flag, integer, key, key_name, or_auto, real
from goldcell.refmodel.base.config import unknown_name as unknown
from goldcell.refmodel.base.streams import Field, Ints, Layout
from goldcell.vectors.sets.vector_set import VectorSet

TLAST, PADDING = "tlast", "padding"
BAD_FRAME = "bad_frame"
FAILURE_FLAGS = {"failed": 1, "converged": 0, "flagged": 1, BAD_FRAME: 1}
"""The fields that mark a failed frame, and their value then."""

_BIT_FIELDS = ("bit", "bits", "byte", "word", "lp")


def _parse_names(value: Any) -> tuple[str, ...]:
    texts = [value] if isinstance(value, str) else value or ()
    if not isinstance(texts, list | tuple | set | frozenset):
        raise ValueError
    names = [name for text in texts for name in re.split(r"[,;\s]+", str(text))]
    return tuple(sorted({key_name(name) for name in names} - {""}))


def is_soft(field: Field) -> bool:
    """Whether a field holds numbers, which can be nearly right, and not bits."""
    return field.format.signed or field.name not in _BIT_FIELDS


@dataclass(frozen=True, kw_only=True)
class Comparison(Config):
    """With its defaults, every bit of every word must be the model's."""

    ignore: tuple[str, ...] = key(
        (), Kind("names of fields", _parse_names), "fields, tlast or padding that the core lacks"
    )
    ignore_parity: bool = key(False, flag(), "the core passes each codeword's parity on")
    ignore_failed: bool = key(False, flag(), "of a failed frame, compare only the flags")
    tolerance: int = key(0, integer(0, 2**31), "LSBs by which a soft value may differ")
    decisions: bool = key(False, flag(), "compare only the signs of LLRs, or a decoder's bits")
    max_loss: float | None = key(None, or_auto(real(0, 3)), "dB that the core may lose")

    def validate(self) -> None:
        if self.max_loss is not None and (self.tolerance or self.decisions or self.ignore_failed):
            raise InputError(
                "--max-loss compares no words; leave out --tolerance, --decisions "
                "and --ignore-failed"
            )

    @property
    def exact(self) -> bool:
        return self == Comparison()

    @property
    def allows_other_arithmetic(self) -> bool:
        return bool(self.tolerance) or self.decisions or self.max_loss is not None

    def check(self, layout: Layout) -> None:
        """Refuse what does not fit this output port. Quick, so call it before a simulation."""
        known = [*(field.name for field in (*layout.data, *layout.user)), TLAST, PADDING]
        for name in self.ignore:
            if name not in known:
                raise unknown("output field", name, known)
        data = [field for field in layout.data if field.name not in self.ignore]
        if not data:
            raise InputError("--ignore names every field of tdata, which leaves nothing to compare")
        if self.tolerance and not any(map(is_soft, data)):
            raise InputError("--tolerance is for soft values, but this core gives bits")
        if self.ignore_failed and not any(f.name in FAILURE_FLAGS for f in layout.user):
            raise InputError("--ignore-failed needs a core that flags failed frames")

    def left_out(self, vector_set: VectorSet) -> list[str]:
        """The fields that are never compared. Another arithmetic has another status."""
        names = set(self.ignore)
        if self.decisions or self.max_loss is not None:
            modes = {field.name for field in vector_set.input_layout.user} | {BAD_FRAME}
            names |= {field.name for field in vector_set.output_layout.user} - modes
        return sorted(names)

    def differs(self, field: Field, expected: Ints, actual: Ints) -> NDArray[np.bool_]:
        """Which values of a field of ``tdata`` are wrong."""
        if not is_soft(field) or not (self.tolerance or self.decisions):
            return np.asarray(expected != actual)
        expected, actual = expected.astype(np.int64), actual.astype(np.int64)
        wrong = np.abs(expected - actual) > self.tolerance
        if self.decisions and field.format.signed and field.format.width > 1:
            # Zero decides nothing, and is what the least value may round to.
            wrong &= (expected != 0) & (np.sign(expected) != np.sign(actual))
            wrong &= (actual != 0) | (np.abs(expected) > 1) | (field.format.width == 2)
        return wrong


def failed_frames(vector_set: VectorSet) -> NDArray[np.bool_]:
    user = vector_set.expected.user
    failed = np.zeros(len(vector_set.expected.lengths), bool)
    for name in FAILURE_FLAGS.keys() & user.keys():
        failed |= np.ravel(user[name]) == FAILURE_FLAGS[name]
    return failed


def frame_lengths(vector_set: VectorSet, comparison: Comparison) -> Ints:
    """The words that the core must give for each frame, with any parity that it passes on."""
    ours = np.asarray(vector_set.expected.lengths, np.int64)
    if not comparison.ignore_parity:
        return ours
    given, made = vector_set.input_layout.data[0], vector_set.output_layout.data[0]
    bits = given.count * (1 if is_soft(given) else given.format.width)
    whole = np.asarray(vector_set.input.lengths, np.int64) * bits
    whole //= made.count * made.format.width
    flags = {field.name for field in vector_set.output_layout.user}
    if BAD_FRAME not in flags or is_soft(made) or len(whole) != len(ours):
        raise InputError("--ignore-parity needs a decoder of a block code")
    return np.where(np.ravel(vector_set.expected.user[BAD_FRAME]), ours, np.maximum(whole, ours))
