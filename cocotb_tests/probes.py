"""Look inside a chain: at the words between its stages, and at its status counters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import Run
from goldcell.cocotb_tests.simulation import Counters
from goldcell.cocotb_tests.verdict import Failure
from goldcell.refmodel.base.chain import COUNTER_BITS
from goldcell.refmodel.base.streams import Layout, Stream
from goldcell.vectors.judge.findings import differences, locate, word_bits
from goldcell.vectors.sets.packing import hex_bytes, word_width

_STATUS = "status"


def _declared_in_top(design: Design) -> set[str]:
    text = b"\n".join(design.files[name] for name in design.sources).decode(errors="replace")
    text = re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)
    top = re.search(rf"\bmodule\s+{design.top}\b.*?\bendmodule\b", text, re.DOTALL)
    declaration = r"\b(?:wire|reg|logic|output)\s*(?:\[[^\]]*\]\s*|\s)((?:tap|status)_\w+)"
    return set(re.findall(declaration, top[0] if top else ""))


@dataclass(frozen=True)
class Probes:
    taps: Mapping[str, tuple[Layout, Stream]] = field(default_factory=dict)
    """The model's output of each stage but the last, in the order of the signal."""
    status: Mapping[str, int] = field(default_factory=dict)
    """Each counter's port, and its value once all words have left."""
    last_stage: str | None = None
    """Blamed for a wrong output if all taps are right. None unless every one can be seen."""

    def within(self, design: Design) -> "Probes":
        """Those that the top module has."""
        if not self.taps and not self.status:
            return self
        names = _declared_in_top(design)
        taps = {s: x for s, x in self.taps.items() if {f"tap_{s}", f"tap_{s}_moves"} <= names}
        status = {name: value for name, value in self.status.items() if name in names}
        return Probes(taps, status, self.last_stage if len(taps) == len(self.taps) else None)

    @property
    def notes(self) -> tuple[str, ...]:
        seen = [f"every word after {', '.join(self.taps)}"] * bool(self.taps)
        seen += [f"{len(self.status)} status counters"] * bool(self.status)
        return (f"also compared: {'; '.join(seen)}",) if seen else ()

    @property
    def widths(self) -> dict[str, int]:
        """Of the wires that the bench reads in the top module."""
        widths = dict.fromkeys(self.status, COUNTER_BITS)
        for stage, (layout, _) in self.taps.items():
            widths |= {f"tap_{stage}": word_width(layout), f"tap_{stage}_moves": 1}
        return widths

    @property
    def macros(self) -> dict[str, str]:
        probes = " ".join(
            f'goldcell_probe #({word_width(layout)}, "tap_{stage}") probe_{stage} '
            f"(clk, probes_idle, got_done, pass, core.tap_{stage}_moves, core.tap_{stage});"
            for stage, (layout, _) in self.taps.items()
        )
        macros = {"PROBES": probes} if probes else {}
        if self.status:
            # The OR gives a user's port of another width the counter's.
            ports = ", ".join(f"core.{name} | {COUNTER_BITS}'d0" for name in self.status)
            macros |= {
                "STATUS": f"{{{ports}}}",
                "STATUS_BITS": str(COUNTER_BITS * len(self.status)),
            }
        return macros

    @property
    def files(self) -> dict[str, bytes]:
        status = "".join(f"{value:0{COUNTER_BITS // 4}x}" for value in self.status.values())
        taps = {f"tap_{stage}.hex": hex_bytes(*tap, stage) for stage, tap in self.taps.items()}
        return taps | {f"{_STATUS}.hex": f"{status}\n".encode()}

    def _first_wrong_tap(self, run: Run, folder: Path) -> tuple[str, str] | None:
        found = [
            (stage, *path.read_text().split())
            for stage in self.taps
            if (path := folder / f"tap_{stage}.wrong").exists()
        ]
        if not found:
            return None
        stage, played, number, bits = min(found, key=lambda wrong: int(wrong[1]))
        (layout, stream), word = self.taps[stage], int(number)
        what = f"it gives more than its {stream.words} words"
        if word < stream.words:
            expected = word_bits(layout, (folder / f"tap_{stage}.hex").read_bytes(), word)
            first = differences(layout, expected, bits)[0]
            frame, place = locate(stream, word)
            what = (
                f"its word {word} (frame {frame}, word {place} of it): "
                f"{first.name} expected {first.expected}, got {first.actual}"
            )
        return stage, f"; {what} [in the pass {run.passes[int(played) - 1].about}]"

    def _wrong_counters(self, folder: Path) -> tuple[str, ...]:
        bits = (folder / f"{_STATUS}.wrong").read_text().strip()
        shown = (bits[n : n + COUNTER_BITS] for n in range(0, len(bits), COUNTER_BITS))
        values = ("X" if value.strip("01") else int(value, 2) for value in shown)
        return tuple(
            f"{name} expected {expected}, got {value}"
            for (name, expected), value in zip(self.status.items(), values, strict=True)
            if value != expected
        )

    def _first_short_tap(self, folder: Path) -> tuple[str, str] | None:
        """For a core that took all its input. In one that did not, every stage is held up."""
        for stage, (_, stream) in self.taps.items():
            if (count := int((folder / f"tap_{stage}.count").read_text())) < stream.words:
                return stage, f"; only {count} of its {stream.words} words reached the next"
        return (self.last_stage, "") if self.last_stage else None

    def judged(
        self, failure: Failure | None, run: Run, ended: Sequence[Counters], folder: Path, words: int
    ) -> Failure | None:
        """A wrong word between two stages fails a core, even if a decoder then mends it."""
        if failure and failure.fault == _STATUS:
            failure = replace(failure, lines=failure.lines + self._wrong_counters(folder))
        wrong = self._first_wrong_tap(run, folder)
        last = run.passes[max(len(ended), 1) - 1]
        if not wrong and last.opening:  # no tap was looked at
            return failure
        took_all = bool(ended) and ended[-1]["sent"] == last.settings["input_words"]
        if not wrong and failure and failure.mismatches and self.last_stage:
            wrong = self.last_stage, ""
        if not wrong and failure and failure.fault == "time-out" and took_all:
            wrong = self._first_short_tap(folder)
        if not wrong:
            return failure
        stage, detail = wrong
        failure = failure or Failure("stage-mismatch", (), words)
        line = f"the first stage that differs is {stage}{detail}"
        return replace(failure, lines=(line, *failure.lines), stage=stage)
