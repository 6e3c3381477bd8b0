"""Judge a core's output against a vector set: exactly, or by looser rules that the user chose."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.results import Result
from goldcell.vectors.judge.comparison_rules import Comparison, failed_frames, frame_lengths
from goldcell.vectors.judge.diagnosis import diagnose
from goldcell.vectors.judge.findings import Cause, Mismatch, Rerun, mismatch_at
from goldcell.vectors.judge.max_log import DEMAPPERS, MaxLog
from goldcell.vectors.judge.relative_loss import RelativeLoss, relative_loss
from goldcell.vectors.judge.word_table import Matcher, WordTable
from goldcell.vectors.sets.loss_ladder import NOT_COUNTED, SENT, sent_tap
from goldcell.vectors.sets.vector_set import VectorSet

_SHOWN_MISMATCHES = 10


@dataclass(frozen=True, kw_only=True)
class Judgement(Result):
    passed: bool
    words: int
    """Words that were compared."""
    mismatches: int
    """Words that are wrong, missing or extra."""
    first_mismatches: tuple[Mismatch, ...] = ()
    causes: tuple[Cause, ...] = ()
    """The usual causes that explain the mismatches."""
    notes: tuple[str, ...] = ()
    """What was left out or measured. Show them on a pass too."""
    failures: tuple[str, ...] = ()
    """Why it did not pass, as lines for a report: the count, the causes, the first mismatches."""
    loss: RelativeLoss | None = None


def _notes(vector_set: VectorSet, matcher: Matcher) -> list[str]:
    rules, notes = matcher.comparison, []
    if left_out := rules.left_out(vector_set):
        notes.append(f"not compared: {', '.join(left_out)}")
    if rules.ignore_parity:
        notes.append("not compared: the parity that follows each message")
    if rules.ignore_failed:
        notes.append(f"not compared: the content of {matcher.skipped.sum():,} failed words")
    if rules.tolerance:
        notes.append(f"soft values may differ by {rules.tolerance} LSB")
    if rules.decisions:
        notes.append("only decisions were compared")
    if rules.max_loss is not None and SENT in vector_set.taps:  # an opening has none
        sent = sent_tap(vector_set).data["value"]
        if count := np.count_nonzero(sent == NOT_COUNTED):
            notes.append(
                f"not compared: {count:,} of {sent.size:,} values, which the loss does not count "
                "(idle lanes, or the bits beside a frame's open end)"
            )
    return notes


def _middle(column: Ints) -> Ints:
    """For each lane, the constant that is nearest to its farthest value."""
    return np.asarray((column.min(axis=0).astype(np.int64) + column.max(axis=0)) // 2)


def _proves_nothing(matcher: Matcher) -> str | None:
    if matcher.skipped.all():
        return "nothing was compared: every frame is a failed one"
    if matcher.comparison.tolerance or matcher.comparison.decisions:
        wanted = matcher.expected.columns
        for what, level in (("an output of zeros", lambda _: 0), ("a constant output", _middle)):
            columns = {item.name: wanted[item.name] for item in matcher.data}
            flat = {name: np.broadcast_to(level(x), x.shape) for name, x in columns.items()}
            if not matcher.wrong_words(WordTable({**wanted, **flat})).any():
                return f"nothing was compared: under these rules, {what} would pass"
    return None


def _max_log_matcher(vector_set: VectorSet, rules: Comparison, actual: WordTable) -> Matcher:
    """Expects floating-point max-log, or what it gives for a cell that is rounded another way."""
    field = vector_set.output_layout.data[0]
    llrs, low, high = MaxLog(vector_set).raw()
    got = actual.columns[field.name][: len(llrs)]
    given = slice(len(got))
    nearest = np.clip(got, low[given], high[given])
    fits = ~dataclasses.replace(rules, tolerance=0).differs(field, nearest, got)
    llrs[given][fits] = nearest[fits]
    expected = dataclasses.replace(vector_set.expected, data={field.name: llrs})
    return Matcher(dataclasses.replace(vector_set, expected=expected), rules)


def _nearer_reference(
    vector_set: VectorSet, model: Matcher, actual: WordTable
) -> tuple[Matcher, Mask]:
    """A demapper under loose rules may follow the model or max-log, but only one throughout."""
    rules, wrong = model.comparison, model.wrong_words(actual)
    if vector_set.core in DEMAPPERS and (rules.tolerance or rules.decisions) and wrong.any():
        floating = _max_log_matcher(vector_set, rules, actual)
        if (fewer := floating.wrong_words(actual)).sum() < wrong.sum():
            return floating, fewer
    return model, wrong


def changed_word(
    vector_set: VectorSet, rules: Comparison, before: WordTable, after: WordTable
) -> int | None:
    """Of two answers to one input. Loose rules must not hide what a stall or a reset does."""
    matcher, words = Matcher(vector_set, rules), min(before.words, after.words)
    differs = np.zeros(words, bool)
    for name in (item.name for item in matcher.data):
        differs |= (before.columns[name][:words] != after.columns[name][:words]).any(axis=1)
    failed = failed_frames(vector_set) & rules.ignore_failed
    differs &= ~np.repeat(failed, frame_lengths(vector_set, rules))[:words]
    return int(differs.argmax()) if differs.any() else None


def judge(
    vector_set: VectorSet,
    got: Stream | WordTable,
    comparison: Comparison | None = None,
    *,
    rerun: Rerun | None = None,
    complete: bool = True,
) -> Judgement:
    """``got`` has the fields of the model's output, but for those that are left out.

    ``rerun`` lets the diagnosis try other inputs and keys. Without ``complete``, ``got`` may end
    early, and no loss is measured.
    """
    comparison = comparison or Comparison()
    comparison.check(vector_set.output_layout)
    matcher, lengths = Matcher(vector_set, comparison), frame_lengths(vector_set, comparison)
    actual = got if isinstance(got, WordTable) else WordTable.of(vector_set.output_layout, got)
    matcher.require(actual)
    given, due = actual.words, int(lengths.sum())
    if comparison.ignore_parity:
        actual = actual.without_parity(lengths, np.asarray(vector_set.expected.lengths, np.int64))

    held_to, wrong = _nearer_reference(vector_set, matcher, actual)
    reference = "the model" if held_to is matcher else "floating-point max-log"
    words, differing = len(wrong), int(wrong.sum())
    surplus = given - due if complete else max(given - due, 0)
    failures = [f"{differing:,} of {words:,} words differ from {reference}"] if differing else []
    if surplus:
        failures.append(f"the output has {given:,} words, but {due:,} were expected")
    notes, loss = _notes(vector_set, matcher), None
    if held_to is not matcher:
        notes.append(f"the LLRs were held to {reference}, which they follow better than the model")
    of_lanes: tuple[Cause, ...] = ()
    if comparison.max_loss is not None and complete and not failures:
        loss, of_lanes = relative_loss(vector_set, matcher.expected, actual)
        if loss.within(comparison.max_loss):
            notes.append(loss.against(comparison.max_loss))
        else:
            failures += [loss.against(comparison.max_loss), *loss.faults, *map(str, loss.lanes)]
    causes: tuple[Cause, ...] = ()
    if failures:
        causes = diagnose(vector_set, matcher, actual, rerun, complete=complete, of_loss=of_lanes)
    first = tuple(
        mismatch_at(vector_set, word, held_to.differences(actual, word))
        for word in map(int, np.flatnonzero(wrong)[:_SHOWN_MISMATCHES])
    )
    if complete and (empty := _proves_nothing(matcher)):
        failures.append(empty)
    return Judgement(
        passed=not failures,
        words=words,
        mismatches=differing + abs(surplus),
        first_mismatches=first,
        causes=causes,
        notes=tuple(notes),
        failures=(*failures, *(f"likely cause: {cause}" for cause in causes), *map(str, first)),
        loss=loss,
    )
