"""Leave out of the vectors what a user's port cannot carry, and ask the model again."""

from dataclasses import replace

import numpy as np

from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.refmodel.arrays import Mask
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.streams import Stream
from goldcell.vectors.comparison import Comparison, Rerun
from goldcell.vectors.comparison_rules import BAD_FRAME
from goldcell.vectors.packing import select_frames
from goldcell.vectors.vector_set import VectorSet


def _unfit_frames(vector_set: VectorSet, wiring: Wiring, rules: Comparison) -> dict[str, Mask]:
    side, lengths, answers = wiring.map.input, vector_set.input.lengths, vector_set.expected.user
    step = side.words_per_beat // max(len(wiring.input.keep), 1)
    unfit = {
        "shorter than min_frame_words": lengths < side.min_frame_words,
        "longer than max_frame_words": lengths > side.max_frame_words,
        "that do not fill their last beat": lengths % step != 0,
    }
    if BAD_FRAME in rules.ignore and len(answers[BAD_FRAME]) == len(lengths):
        reason = f"of a wrong length or mode, as the core has no {BAD_FRAME}"
        unfit = {reason: np.ravel(answers[BAD_FRAME]) != 0} | unfit
    return unfit


def fit_vectors(
    vector_set: VectorSet, wiring: Wiring, rules: Comparison, rerun: Rerun | None
) -> tuple[VectorSet, list[str]]:
    """The vectors to play, and a note on each change."""
    given, notes = vector_set.input, []
    kept = np.ones(len(given.lengths), bool)
    for reason, unfit in _unfit_frames(vector_set, wiring, rules).items():
        if count := int((unfit & kept).sum()):
            notes.append(f"left out: {count:,} of {len(kept):,} input frames {reason}")
            kept &= ~unfit
    if not kept.any() or (notes and rules.max_loss is not None):
        what = "a loss needs every frame" if kept.any() else "no frame is left to play"
        raise InputError(f"{what}; {'; '.join(notes)}")
    given = select_frames(given, kept)
    data, user = dict(given.data), dict(given.user)
    for wires in (*wiring.input.data, *wiring.input.user):
        name, least = wires.field.name, wires.field.format.min_raw
        values = data if name in data else user
        if wires.lacks_least and (count := int((values[name] == least).sum())):
            values[name] = np.maximum(values[name], least + 1)
            notes.append(
                f"{count:,} values of {name} were {least}, which the port cannot carry; "
                f"core and model got {least + 1}"
            )
    if notes:
        given = Stream(data, given.lengths, user)
        expected = rerun(given, {}) if rerun else None
        if expected is None or not expected.words:
            raise InputError(f"the model gives no answer to what is left; {'; '.join(notes)}")
        vector_set = replace(vector_set, input=given, expected=expected)
    lacking = [name for name, rule in wiring.map.fields["input"].items() if rule is None]
    return vector_set, notes + [f"not given to the core: {', '.join(lacking)}"] * bool(lacking)
