"""Judge a simulator run, and put what went wrong into words.

A run passes only if two checks agree: the bench's, on which cocotb gives its verdict, and a
second comparison here of the words that the bench recorded.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from goldcell.cocotb_tests.bench_source import vector_file
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import IN_DOUBT, Pass, Run
from goldcell.cocotb_tests.simulation import Counters, Outcome
from goldcell.errors import ToolError
from goldcell.refmodel.base.streams import Ints
from goldcell.vectors.judge.comparison import Judgement, judge
from goldcell.vectors.judge.findings import (
    Cause,
    Mismatch,
    Rerun,
    differences,
    mismatch_at,
    word_bits,
)
from goldcell.vectors.sets.packing import hex_line_bytes
from goldcell.vectors.sets.unpacking import DIGIT_VALUES, SIGNALS, unpack
from goldcell.vectors.sets.vector_set import EXPECTED, VectorSet

RULES = {
    "unknown-ready": "s_axis_tready is X or Z",
    "unknown-valid": "m_axis_tvalid is X or Z",
    "unknown-output": "a valid output word holds X or Z",
    "valid-after-reset": "m_axis_tvalid is high after reset, before any input",
    "valid-dropped": "m_axis_tvalid fell before its word was taken",
    "valid-waits-for-ready": "m_axis_tvalid waits for m_axis_tready, which AXI4-Stream forbids",
    IN_DOUBT: "m_axis_tvalid rose after m_axis_tready was raised early",
    "payload-changed": "the output changed while it was stalled",
    "extra-word": "an extra word came after the last expected one",
    "time-out": "no word moved for {idle_limit:,} cycles",
    "status": "a status counter differs from the model's at the end of the stream",
    "unreadable-vectors": "the bench could not read its vector files",
}
_TIMES = {
    "first_sent": "the first input word was taken in cycle {}",
    "first_received": "the first output word left in cycle {}",
    "last_received": "the last output word left in cycle {}",
    "last_sent": "the last input word was taken in cycle {}",
    "sent": "the core took {} input words",
    "longest_silence": "no word moved for up to {} cycles",
}


@dataclass(frozen=True)
class Failure:
    fault: str
    lines: tuple[str, ...]
    words: int = 0
    mismatches: int = 0
    first_mismatches: tuple[Mismatch, ...] = ()
    causes: tuple[Cause, ...] = ()
    stage: str | None = None
    node: str | None = None


class PassVerdict:
    """The faults of one pass, each with its line. The first names the failure."""

    def __init__(
        self, played: Pass, counters: Counters, judged: Callable[..., Judgement], *, whole: bool
    ) -> None:
        """``judged`` is the judge, with the words of this pass."""
        self._played, self._counters, self._judged = played, counters, judged
        self._faults: list[tuple[str, str]] = []
        self.found = found = judged(complete=whole)
        if found.failures:
            holds_x = any(item.actual == "x" for item in found.first_mismatches[:1])
            fault = "unknown-output" if holds_x else "mismatch" if found.mismatches else "loss"
            fault = fault if found.mismatches or found.loss else "nothing-compared"
            self.add(fault, found.failures[0])
            self.add_details(fault, found.failures[1:])

    def add(self, fault: str, line: str) -> None:
        self._faults.append((fault, f"{line} [in the pass {self._played.about}]"))

    def add_details(self, fault: str, lines: Iterable[str]) -> None:
        self._faults += [(fault, line) for line in lines]

    def add_broken_rule(self, rule: str, ends: Ints, unit: str, also_gave: str = "") -> None:
        """``ends`` are those of the output's frames, in words or in beats as ``unit`` says."""
        counters, played = self._counters, self._played
        fault, received, due = (
            counters["fault"],
            counters["received"],
            played.settings["input_words"],
        )
        if fault == "time-out":
            rule += (
                f": the core took {counters['sent']} of {due} input {unit}s "
                f"and gave {received} of {ends[-1]} output {unit}s{also_gave}"
            )
        elif received < ends[-1]:
            rule += f", at {unit} {received} (frame {np.searchsorted(ends, received, 'right')})"
        self.add_details(fault, [f"{rule} [cycle {counters['cycles']} of the pass {played.about}]"])
        if fault == "time-out" and not self.found.causes and counters["sent"] == due:
            # No more will come, so the count of words is evidence too.
            self.found = replace(self.found, causes=self._judged(complete=True).causes)
            self.add_details(fault, (f"likely cause: {cause}" for cause in self.found.causes))

    def add_unknown_word(self, mismatch: Mismatch) -> None:
        """One at which the bench stopped, and that is in no record."""
        found = self.found
        self.found = replace(
            found,
            words=found.words + 1,
            mismatches=found.mismatches + 1,
            first_mismatches=(*found.first_mismatches, mismatch),
        )
        self.add_details("unknown-output", [str(mismatch)])

    def failure(self) -> Failure | None:
        if not self._faults:
            return None
        (fault, *_), lines = zip(*self._faults, strict=True)
        found = self.found
        return Failure(
            fault, lines, found.words, found.mismatches, found.first_mismatches, found.causes
        )


def _judge_pass(
    vector_set: VectorSet,
    played: Pass,
    counters: Counters,
    actual: bytes,
    folder: Path,
    rerun: Rerun | None,
) -> Failure | None:
    """``actual`` is whole lines of hexadecimal."""
    layout, fault = vector_set.output_layout, counters["fault"]
    expected = (folder / vector_file(EXPECTED, played.opening)).read_bytes()
    lines = np.frombuffer(actual, np.uint8).reshape(-1, hex_line_bytes(layout))
    is_whole = len(lines) >= min(played.settings["cut"], vector_set.expected.words)
    # Equal text is the usual case, and far quicker to see than equal fields.
    if is_whole and not fault and not counters["mismatches"] and expected.startswith(actual):
        return None
    table = unpack(layout, SIGNALS, DIGIT_VALUES[lines[:, :-1]], 4)
    verdict = PassVerdict(
        played, counters, partial(judge, vector_set, table, rerun=rerun), whole=False
    )
    if fault:
        now, held = (folder / "fault.txt").read_text().split()
        rule = RULES[fault].format(**played.settings)
        if fault == "payload-changed":
            change = differences(layout, held, now)[0]
            rule += f": {change.name} went from {change.expected} to {change.actual}"
        verdict.add_broken_rule(rule, np.cumsum(vector_set.expected.lengths), "word")
        if fault == "unknown-output":
            wrong = differences(layout, word_bits(layout, expected, len(lines)), now)
            verdict.add_unknown_word(mismatch_at(vector_set, len(lines), wrong))
    if failure := verdict.failure():
        return failure
    raise ToolError(
        f"the bench's record of the pass {played.about} is incomplete; is the disk full?"
    )


def judge_run(
    sets: Sequence[VectorSet],
    run: Run,
    outcome: Outcome,
    folder: Path,
    rerun: Rerun | None = None,
) -> Failure | None:
    """``sets`` are the whole set and then each opening."""
    if outcome.passes:
        size = hex_line_bytes(sets[0].output_layout)
        with (folder / "actual.hex").open("rb") as record:
            for played, counters in zip(run.passes, outcome.passes, strict=False):
                text = record.read(counters["received"] * size)
                actual = text[: len(text) - len(text) % size]
                failure = _judge_pass(sets[played.opening], played, counters, actual, folder, rerun)
                if failure:
                    return failure
    return stopped_early(run, outcome)


def unknown_timing(run: Run, passes: Sequence[Counters]) -> Failure | None:
    """What an X on a handshake looks like with no X. ``passes`` are all so far, with the run's."""
    if not run.repeats:
        return None
    *_, ones, zeros = passes
    for name, event in _TIMES.items():
        if ones[name] != zeros[name]:
            line = (
                "the handshakes depend on a register that no reset sets: "
                f"{event.format(zeros[name])}, against {ones[name]} from all ones "
                f"[in the pass {run.passes[0].about}]"
            )
            return Failure("unknown-timing", (line,), zeros["received"])
    return None


def with_context(
    failure: Failure | None, run: Run, outcome: Outcome, design: Design
) -> Failure | None:
    """Adds what may have caused it."""
    if failure is None:
        return None
    lines = list(failure.lines)
    if outcome.accident and failure.fault != "simulator-stopped":
        lines.insert(1, outcome.accident)
    if run.scramble:
        names = [preset.path.strip() for preset in design.presets]
        lines.insert(
            1,
            f"the core needs an initial value that no reset sets; these have one: "
            f"{', '.join(names[:6])}{f' and {len(names) - 6} more' * (len(names) > 6)}. "
            'For an FPGA, say power_up = "zeros" in a port map',
        )
    return replace(failure, lines=tuple(lines))


def stopped_early(run: Run, outcome: Outcome) -> Failure | None:
    if len(outcome.passes) < len(run.passes):
        cause = outcome.accident or "the simulation ended early; does the core call $finish?"
        line = f"{cause} [in the pass {run.passes[len(outcome.passes)].about}]"
        return Failure("simulator-stopped", (line,))
    if outcome.accident or not outcome.cocotb_passed:
        return Failure("simulator-stopped", (outcome.accident or "cocotb did not report a pass",))
    return None
