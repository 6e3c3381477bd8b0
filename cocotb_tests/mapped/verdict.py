"""Judge each pass of a mapped core, say what went wrong, and which keys would explain it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from goldcell.cocotb_tests.mapped.beats import OutputReader, Record, row_bytes
from goldcell.cocotb_tests.mapped.port_map import PortMap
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


def _of_a_later_pass(port_map: PortMap, played: Pass) -> Iterator[str]:
    """The first pass, from power-up and without stalls, went well."""
    if played.settings["stall"] and port_map.input.pauses != "never":
        yield "[input] pauses or idle, if the core minds a pause or junk between beats"
    if played.settings["stall"] and port_map.output.ready and port_map.output.holds:
        yield "[output] holds = false, if it works only while ready is high"
    if "reset" in played.about:
        yield "[control] reset_cycles, wait_after_reset or reset_midstream, if a reset is the cause"
    if "register" in played.about:
        yield "[control] power_up, if it relies on registers that start at zero"


def _of_a_short_output(port_map: PortMap, rules: Comparison, got: int, due: int) -> Iterator[str]:
    """The core has taken every beat."""
    source, sink = port_map.input, port_map.output
    ratio = round(due / got) if got else 1
    if ratio > 1 and abs(got * ratio - due) <= due // 50:
        yield f"words_per_beat or beats_per_word, as it gave one beat in {ratio}"
    more = "a larger " * bool(source.flush)
    yield f"{more}[input] flush, if it keeps its last words until more input comes"
    if not source.ready:
        yield "[input] ready, word_gap or frame_gap, if it misses beats while it is busy"
        yield "[control] wait_after_reset, if it misses the first ones"
    if not source.last and not source.first:
        yield "[input] first or last, if it waits for the edge of a frame"
    if sink.skip:
        yield "a smaller [output] skip"
    if rules.ignore_parity:
        yield "no ignore_parity, if it drops the parity"


def time_out_hints(
    port_map: PortMap, rules: Comparison, played: Pass, counters: Counters, is_first: bool
) -> Iterator[str]:
    got, due = counters["received"], played.settings["output_words"]
    if not is_first:
        yield from _of_a_later_pass(port_map, played)
    else:
        if not got:
            yield "a `!` on reset, enable, valid or ready, or a value in [tie], as nothing came out"
        if counters["sent"] < played.settings["input_words"]:
            yield "[input] min_frame_words or max_frame_words, if a frame's length stops it"
        elif got < due:
            yield from _of_a_short_output(port_map, rules, got, due)
        elif port_map.status.valid:
            yield '[status] valid; or at = "last" in [output], if it has no strobe for each frame'
    yield "[control] time_out, if it is only slow"
