"""Leave out of the vectors what a user's port cannot carry, and ask the model again."""

from dataclasses import replace

import numpy as np

from goldcell.cocotb_tests.mapped.cells import with_unit_gain
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.streams import Layout, Stream
from goldcell.vectors.judge.comparison_rules import BAD_FRAME, Comparison
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.sets.packing import select_frames
from goldcell.vectors.sets.vector_set import VectorSet

_MOST_SCALED = 0.05  # of cells in AWGN: one that overflows the port is halved with its gain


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


def _without(vector_set: VectorSet, unfit: dict[str, Mask]) -> tuple[Stream, list[str]]:
    kept, notes = np.ones(len(vector_set.input.lengths), bool), []
    for reason, frames in unfit.items():
        if count := int((frames & kept).sum()):
            notes.append(f"left out: {count:,} of {len(kept):,} input frames {reason}")
            kept &= ~frames
    if not kept.any():
        raise InputError(f"no frame is left to play; {'; '.join(notes)}")
    return select_frames(vector_set.input, kept), notes


def _least_values(wiring: Wiring) -> dict[str, int]:
    """Of each field whose port cannot carry it."""
    fields = (*wiring.input.data, *wiring.input.user)
    return {wires.field.name: wires.field.format.min_raw for wires in fields if wires.lacks_least}


def _raised(given: Stream, wiring: Wiring) -> tuple[Stream, list[str]]:
    data, user, notes = dict(given.data), dict(given.user), []
    for name, least in _least_values(wiring).items():
        values = data if name in data else user
        if count := int((values[name] == least).sum()):
            values[name] = np.maximum(values[name], least + 1)
            notes.append(
                f"{count:,} values of {name} were {least}, which the port cannot carry; "
                f"core and model got {least + 1}"
            )
    return Stream(data, given.lengths, user), notes


def _carried_cells(
    given: Stream, layout: Layout, wiring: Wiring, rules: Comparison
) -> tuple[Stream, list[str]]:
    """The model gets what the core gets; but a loss counts what the core's ports lose."""
    notes = []
    if wiring.map.lacks_gain:
        given, count = with_unit_gain(layout, given)
        if count > given.words * _MOST_SCALED and rules.max_loss is not None:
            raise InputError("the core has no gain input, but these vectors hold faded cells")
        if count:
            notes.append(
                f"the core has no gain input, so core and model got {count:,} cells equalised, "
                "with a gain of 1"
            )
    if wiring.equaliser and rules.max_loss is None:
        notes.append(
            "core and model got the cells as the equalised ports round them; "
            f"{wiring.equaliser.saturated(given):,} of {given.words:,} saturate there"
        )
        given = wiring.equaliser.as_carried(given)
    return given, notes


def _frames_with_least(given: Stream, wiring: Wiring) -> Mask:
    found = np.zeros(len(given.lengths), bool)
    for name, least in _least_values(wiring).items():
        values = {**given.user, **given.data}[name]
        rows = (values == least).reshape(len(values), -1).any(axis=1)
        found |= np.logical_or.reduceat(rows, given.starts) if name in given.data else rows
    return found


def fit_vectors(
    vector_set: VectorSet, wiring: Wiring, rules: Comparison, rerun: Rerun | None
) -> tuple[VectorSet, list[str]]:
    """The vectors to play, and a note on each change."""
    unfit = _unfit_frames(vector_set, wiring, rules)
    given, left_out = _without(vector_set, unfit)
    given, raised = _raised(given, wiring)
    given, cells = _carried_cells(given, vector_set.input_layout, wiring, rules)
    if left_out or raised or cells:
        expected = rerun(given, {}) if rerun else None
        if expected is None and raised and rerun and not cells:
            # A set of another revision has answers only to the frames that it holds.
            reason = "with a value that the port cannot carry"
            unfit[reason] = _frames_with_least(vector_set.input, wiring)
            (given, left_out), raised = _without(vector_set, unfit), []
            expected = rerun(given, {})
        if left_out and rules.max_loss is not None:
            raise InputError(f"a loss needs every frame; {'; '.join(left_out)}")
        if expected is None or not expected.words:
            changes = "; ".join(left_out + raised + cells)
            raise InputError(f"the model gives no answer to what is left; {changes}")
        vector_set = replace(vector_set, input=given, expected=expected)
    lacking = [name for name, rule in wiring.map.fields["input"].items() if rule is None]
    not_given = [f"not given to the core: {', '.join(lacking)}"] * bool(lacking)
    if wiring.map.lacks_gain and rules.max_loss is not None:
        cells.append("the core has no gain input, so its loss is that in AWGN")
    return vector_set, left_out + raised + cells + not_given
