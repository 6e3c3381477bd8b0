"""Judge each pass of a mapped core, and put what went wrong into words."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from goldcell.cocotb_tests.mapped.beats import OutputReader, Record, row_bytes
from goldcell.cocotb_tests.mapped.hints import time_out_hints
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.cocotb_tests.passes import Pass
from goldcell.cocotb_tests.simulation import Counters
from goldcell.cocotb_tests.verdict import RULES, Failure
from goldcell.vectors.judge.comparison import Judgement, changed_word, judge
from goldcell.vectors.judge.comparison_rules import TLAST, Comparison, frame_lengths
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.vector_set import VectorSet

_RULES = RULES | {
    "extra-status": "the status strobe came more often than there are frames",
    "valid-waits-for-ready": "m_axis_tvalid waits for m_axis_tready; if it may, set holds = false",
}


class Judge:
    def __init__(
        self, vector_set: VectorSet, wiring: Wiring, rules: Comparison, rerun: Rerun | None
    ) -> None:
        self.vector_set, self.wiring, self.rules, self.rerun = vector_set, wiring, rules, rerun
        self.reader = OutputReader(wiring, vector_set.expected, frame_lengths(vector_set, rules))
        self.first: Judgement | None = None
        """Of the first pass."""
        self.earlier: WordTable | None = None
        """What the core gave to these words before."""

    def _record(self, path: Path, count: int) -> Record:
        size = row_bytes(self.wiring)
        pairs = np.fromfile(path, np.uint8).reshape(count, size // 4, 2, 4)
        rows, unknown = (pairs[:, :, n].reshape(count, size) for n in (0, 1))
        return Record(rows & ~unknown, unknown)

    def _broken_rule(self, played: Pass, counters: Counters, input_beats: int) -> str:
        fault, port_map, ends = counters["fault"], self.wiring.map, self.reader.framing.ends
        text = _RULES[fault].format(**played.settings)
        valid = " & ".join(port_map.output.valid)
        if port_map.status.valid and fault in ("unknown-valid", "valid-after-reset"):
            valid += f", or the status strobe {' & '.join(port_map.status.valid)},"
        text = text.replace("m_axis_tvalid", valid)
        text = text.replace("m_axis_tready", " & ".join(port_map.output.ready))
        text = text.replace("s_axis_tready", " & ".join(port_map.input.ready))
        if fault == "time-out":
            text += (
                f": the core took {counters['sent']} of {input_beats} input beats "
                f"and gave {counters['received']} of {ends[-1]} output beats"
            )
            if port_map.status.valid:
                text += f" and {counters['statuses']} of {len(ends)} status strobes"
        elif counters["received"] < ends[-1]:
            frame = np.searchsorted(ends, counters["received"], side="right")
            text += f", at beat {counters['received']} (frame {frame})"
        return f"{text} [cycle {counters['cycles']} of the pass {played.about}]"

    def _changed_word(self, table: WordTable) -> int | None:
        if self.earlier is None or not self.rules.allows_other_arithmetic:
            return None
        return changed_word(self.vector_set, self.rules, self.earlier, table)

    def failure(self, played: Pass, counters: Counters, folder: Path) -> Failure | None:
        beats = self._record(folder / "output.bin", counters["received"])
        table = self.reader.table(beats, self._record(folder / "status.bin", counters["statuses"]))
        whole = not counters["fault"] and played.settings["cut"] > self.reader.framing.ends[-1]
        found = judge(self.vector_set, table, self.rules, rerun=self.rerun, complete=whole)
        faults: list[tuple[str, str]] = []
        if found.failures:
            holds_x = any(item.actual == "x" for item in found.first_mismatches[:1])
            fault = "unknown-output" if holds_x else "mismatch" if found.mismatches else "loss"
            fault = fault if found.mismatches or found.loss else "nothing-compared"
            faults += [(fault, line) for line in found.failures]
            faults[0] = fault, f"{found.failures[0]} [in the pass {played.about}]"
        elif (word := self._changed_word(table)) is not None:
            line = f"word {word} is not what the core gave to the same input before"
            faults.append(("inconsistent", f"{line} [in the pass {played.about}]"))
        keys = ["first"] if TLAST in self.rules.ignore else ["first", "last"]
        for line in self.reader.wrong_markers(beats, keys):
            faults.append(("wrong-marker", f"{line} [in the pass {played.about}]"))
        if counters["fault"]:
            line = self._broken_rule(played, counters, played.settings["input_words"])
            faults.append((counters["fault"], line))
        if counters["fault"] == "time-out":
            if not found.causes and counters["sent"] == played.settings["input_words"]:
                # No more will come, so the count of words is evidence too.
                causes = judge(self.vector_set, table, self.rules, rerun=self.rerun).causes
                faults += [("time-out", f"likely cause: {cause}") for cause in causes]
                found = replace(found, causes=causes)
            is_first = self.first is None and not played.opening
            hints = time_out_hints(self.wiring.map, self.rules, played, counters, is_first)
            faults += [("time-out", f"the map may need: {hint}") for hint in hints]
        if self.first is None:
            self.first, self.earlier = found, self.earlier or table
        if not faults:
            return None
        lines = tuple(line for _, line in faults)
        counts = found.words, found.mismatches
        return Failure(faults[0][0], lines, *counts, found.first_mismatches, found.causes)
