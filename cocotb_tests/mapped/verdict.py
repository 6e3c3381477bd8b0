"""Judge each pass of a mapped core, and put what went wrong into words."""

from functools import partial
from pathlib import Path

import numpy as np

from goldcell.cocotb_tests.mapped.beats import OutputReader, Record, row_bytes
from goldcell.cocotb_tests.mapped.hints import time_out_hints
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.cocotb_tests.passes import Pass
from goldcell.cocotb_tests.simulation import Counters
from goldcell.cocotb_tests.verdict import RULES, Failure, PassVerdict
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

    def _rule(self, played: Pass, fault: str) -> str:
        """With the core's own names for its handshakes."""
        port_map = self.wiring.map
        valid = " & ".join(port_map.output.valid)
        if port_map.status.valid and fault in ("unknown-valid", "valid-after-reset"):
            valid += f", or the status strobe {' & '.join(port_map.status.valid)},"
        text = _RULES[fault].format(**played.settings).replace("m_axis_tvalid", valid)
        text = text.replace("m_axis_tready", " & ".join(port_map.output.ready))
        return text.replace("s_axis_tready", " & ".join(port_map.input.ready))

    def _changed_word(self, table: WordTable) -> int | None:
        if self.earlier is None or not self.rules.allows_other_arithmetic:
            return None
        return changed_word(self.vector_set, self.rules, self.earlier, table)

    def failure(self, played: Pass, counters: Counters, folder: Path) -> Failure | None:
        beats = self._record(folder / "output.bin", counters["received"])
        table = self.reader.table(beats, self._record(folder / "status.bin", counters["statuses"]))
        fault, ends = counters["fault"], self.reader.framing.ends
        whole = not fault and played.settings["cut"] > ends[-1]
        judged = partial(judge, self.vector_set, table, self.rules, rerun=self.rerun)
        verdict = PassVerdict(played, counters, judged, whole=whole)
        if verdict.found.passed and (word := self._changed_word(table)) is not None:
            line = f"word {word} is not what the core gave to the same input before"
            verdict.add("inconsistent", line)
        keys = ["first"] if TLAST in self.rules.ignore else ["first", "last"]
        for line in self.reader.wrong_markers(beats, keys):
            verdict.add("wrong-marker", line)
        if fault:
            strobes = f" and {counters['statuses']} of {len(ends)} status strobes"
            also_gave = strobes if self.wiring.map.status.valid else ""
            verdict.add_broken_rule(self._rule(played, fault), ends, "beat", also_gave)
        if fault == "time-out":
            is_first = self.first is None and not played.opening
            hints = time_out_hints(self.wiring.map, self.rules, played, counters, is_first)
            verdict.add_details(fault, (f"the map may need: {hint}" for hint in hints))
        if self.first is None:
            self.first, self.earlier = verdict.found, self.earlier or table
        return verdict.failure()
