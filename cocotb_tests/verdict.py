"""Judge a simulator run, and put what went wrong into words.

A run passes only if two checks agree: the bench's, on which cocotb gives its verdict, and a
second comparison here of the words that the bench recorded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from goldcell.cocotb_tests.bench_source import vector_file
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import IN_DOUBT, Pass, Run
from goldcell.cocotb_tests.simulation import Counters, Outcome
from goldcell.errors import ToolError
from goldcell.vectors.judge.compare import (
    Mismatch,
    compare_words,
    differences,
    explain,
    hex_lines,
    line_bits,
    locate,
)
from goldcell.vectors.judge.comparison import Cause, Rerun
from goldcell.vectors.judge.comparison import judge as judge_words
from goldcell.vectors.judge.output_reader import read_output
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


@dataclass(frozen=True)
class Failure:
    fault: str
    lines: tuple[str, ...]
    words: int = 0
    mismatches: int = 0
    first_mismatches: tuple[Mismatch, ...] = ()
    causes: tuple[Cause, ...] = ()
    stage: str | None = None


def _broken_rule(
    vector_set: VectorSet, played: Pass, counters: Counters, folder: Path
) -> tuple[str, str]:
    """One line about the fault, and the bits that were on the output."""
    fault, word, total = counters["fault"], counters["received"], vector_set.expected.words
    now, held = (folder / "fault.txt").read_text().split()
    text = RULES[fault].format(**played.settings)
    if fault == "payload-changed":
        change = differences(vector_set.output_layout, held, now)[0]
        text += f": {change.name} went from {change.expected} to {change.actual}"
    if fault == "time-out":
        text += (
            f": the core took {counters['sent']} of {vector_set.input.words} input words "
            f"and gave {word} of {total} output words"
        )
    elif word < total:
        text += f", at word {word} (frame {locate(vector_set.expected, word)[0]})"
    return f"{text} [cycle {counters['cycles']} of the pass {played.about}]", now


def _causes(
    vector_set: VectorSet, actual: NDArray[np.bytes_], folder: Path, rerun: Rerun | None, done: bool
) -> tuple[Cause, ...]:
    (folder / "pass.hex").write_bytes(actual.tobytes())
    table, _ = read_output(folder / "pass.hex", vector_set.output_layout, form="hex")
    return judge_words(vector_set, table, rerun=rerun, complete=done).causes


def _judge_pass(
    vector_set: VectorSet,
    played: Pass,
    counters: Counters,
    expected: NDArray[np.bytes_],
    actual: NDArray[np.bytes_],
    folder: Path,
    rerun: Rerun | None,
) -> Failure | None:
    compared = compare_words(vector_set, expected, actual)
    words, wrong, first, lines = compared.words, compared.mismatches, compared.first, []
    starved = counters["fault"] == "time-out" and counters["sent"] == vector_set.input.words
    causes = (
        _causes(vector_set, actual, folder, rerun, starved) if wrong or (starved and words) else ()
    )
    if wrong:
        lines.append(f"{wrong} of {words} words differ from the model in the pass {played.about}")
        lines += [compared.slip] if compared.slip else [f"likely cause: {c}" for c in causes]
        lines += map(str, first)
    if counters["fault"]:
        line, bits = _broken_rule(vector_set, played, counters, folder)
        lines += [line, *(f"likely cause: {cause}" for cause in causes if not wrong)]
        if counters["fault"] == "unknown-output":
            wanted = line_bits(vector_set.output_layout, expected[words])
            first += (explain(vector_set, words, wanted, bits),)
            lines.append(str(first[-1]))
            words, wrong = words + 1, wrong + 1
    if lines:
        fault = "mismatch" if compared.mismatches else counters["fault"]
        return Failure(fault, tuple(lines), words, wrong, first, causes)
    if words < min(played.settings["cut"], len(expected)) or counters["mismatches"]:
        raise ToolError(
            f"the bench's record of the pass {played.about} is incomplete; is the disk full?"
        )
    return None


def judge(
    sets: Sequence[VectorSet],
    run: Run,
    outcome: Outcome,
    folder: Path,
    rerun: Rerun | None = None,
) -> Failure | None:
    """``sets`` are the whole set and then each opening."""
    if outcome.passes:
        with (folder / "actual.hex").open("rb") as record:
            for played, counters in zip(run.passes, outcome.passes, strict=False):
                vector_set, name = sets[played.opening], vector_file(EXPECTED, played.opening)
                expected = hex_lines(vector_set.output_layout, (folder / name).read_bytes())
                text = record.read(counters["received"] * expected.itemsize)
                whole_lines = len(text) - len(text) % expected.itemsize
                actual = hex_lines(vector_set.output_layout, text[:whole_lines])
                failure = _judge_pass(vector_set, played, counters, expected, actual, folder, rerun)
                if failure:
                    return failure
    return stopped_early(run, outcome)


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
