"""Collects a core's output inside a user's own cocotb test, and judges it."""

import re
from contextlib import ExitStack
from typing import Any

import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge

from goldcell.cocotb_tests.driver import RESTS, SOURCES, Names, Port
from goldcell.errors import InputError
from goldcell.vectors.judge.comparison import Judgement, judge
from goldcell.vectors.judge.comparison_rules import Comparison, frame_lengths
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.benches import IDLE_CYCLES
from goldcell.vectors.sets.pauses import LONG_PAUSE_CYCLES, PATIENCE_CYCLES, WAIT_EVERY
from goldcell.vectors.sets.unpacking import DIGIT_VALUES, SIGNALS, signal_widths, unpack
from goldcell.vectors.sets.vector_set import VectorSet

_DRAIN_CYCLES = 1000


def _bits(role: str, value: Any, width: int) -> str:
    """From an integer, or from anything that prints as bits. What is not given is unknown."""
    if value is None or not width:
        return "x" * width
    is_number = isinstance(value, int | np.integer)
    text = f"{int(value):0{width}b}" if is_number else str(value)
    if len(text) != width or (is_number and value < 0):
        raise InputError(f"{role} must have {width} bits, and no sign, not {text[:80]!r}")
    return re.sub("[^01]", "x", text)


class _WaitForValid:
    """A sink that raises ready only once it sees valid, as AXI4-Stream allows.

    If all stands still it gives in, as the core may need ready to take a word. A valid that
    follows may only have been slow, so the next wait lasts the whole time-out.
    """

    def __init__(self, source: Port | None, time_out: int) -> None:
        self._source, self._time_out, self._limit = source, time_out, PATIENCE_CYCLES
        self._is_patient = False
        self._waited: int | None = None

    def begin(self, is_due: bool) -> None:
        self._waited = 0 if is_due and self._source else None

    @property
    def withholds_ready(self) -> bool:
        return self._waited is not None and self._waited <= self._limit

    def tick(self, is_valid: bool) -> None:
        if self._waited is None or self._source is None:
            return
        gave_in = not self.withholds_ready
        if is_valid:
            if gave_in and self._is_patient:
                raise AssertionError("tvalid waits for tready, which AXI4-Stream forbids")
            if gave_in:
                self._is_patient, self._limit = True, self._time_out
            self.begin(False)
        elif self._source.is_high("tvalid") and self._source.is_high("tready"):
            if gave_in and self._is_patient:
                self._source = None  # each wait would take as long
            self.begin(not gave_in)
        else:
            self._waited += not RESTS.sides


class Scoreboard:
    """Takes words from :meth:`watch`, or from a monitor of your own through :meth:`add`."""

    def __init__(self, vectors: VectorSet, **rules: Any) -> None:
        """``rules`` are those of ``goldcell.check``, such as ``tolerance``."""
        self._vectors, self._comparison = vectors, Comparison.from_keys(rules)
        self._comparison.check(vectors.output_layout)
        self._widths = signal_widths(vectors.output_layout)
        self._due = int(frame_lengths(vectors, self._comparison).sum())
        self._words: list[str] = []
        self._is_cut = False
        self._ready: Any = None

    def _rerun(self) -> Rerun | None:
        return None

    def _word(self, tdata: Any, tlast: Any = None, tuser: Any = None) -> str:
        parts = map(_bits, SIGNALS, (tdata, tlast, tuser), self._widths.values())
        return "".join(reversed(list(parts)))

    def add(self, tdata: Any, tlast: Any = None, tuser: Any = None) -> None:
        """One output word."""
        self._words.append(self._word(tdata, tlast, tuser))

    async def watch(
        self,
        dut: Any,
        clock: Any,
        *,
        prefix: str = "m_axis",
        names: Names | None = None,
        stall: float = 0.2,
        seed: int = 2,
        time_out: int = IDLE_CYCLES,
        long_pause: int = LONG_PAUSE_CYCLES,
        words: int | None = None,
        waits_for_valid: bool = True,
    ) -> None:
        """Take words until all have come and no more follow, or none for ``time_out`` clocks.

        With ``words`` it stops after that many, and the verdict is on those.
        """
        port = Port.of(dut, prefix, names or {}, self._widths, stall, seed)
        lengths = frame_lengths(self._vectors, self._comparison)
        rests_at = set(port.rests_at(lengths, long_pause * ("tready" in port.signals), sink=True))
        edge, idle, held, rest = RisingEdge(clock), 0, None, 0
        waits = waits_for_valid and port.stall and "tready" in port.signals
        wait = _WaitForValid(SOURCES.get(clock) if waits else None, time_out)
        ends = set(np.cumsum(lengths).tolist())
        with ExitStack() as resting:
            while len(self._words) <= self._due and len(self._words) != words:
                if idle >= (time_out if len(self._words) < self._due else _DRAIN_CYCLES):
                    break
                if len(self._words) in rests_at:
                    rests_at.remove(len(self._words))
                    rest = 2 * long_pause
                    resting.enter_context(RESTS.of("sink"))
                if "tready" in port.signals:
                    ready = rest <= 0 and not port.stalls() and not wait.withholds_ready
                    port.signals["tready"].value = int(ready)
                await edge
                word = self._offered(port)
                idle += not RESTS.sides and not wait.withholds_ready
                wait.tick(word is not None)
                if held not in (None, word):
                    raise AssertionError(
                        f"word {len(self._words)} did not hold while it was stalled"
                    )
                held = word
                # It ends once the word has waited that long, or at the latest twice that.
                if rest > 0 and (rest := rest - 1 - (word is not None)) <= 0:
                    resting.close()
                if word is not None and port.is_high("tready"):
                    self._words.append(word)
                    idle, held, count = 0, None, len(self._words)
                    wait.begin(count < self._due and (count in ends or count % WAIT_EVERY == 0))
        self._is_cut = len(self._words) == words
        self._ready = port.signals.get("tready") if port.stall else None

    async def stall(self, clock: Any, cycles: int) -> None:
        """After :meth:`watch`, take no more words, if it was allowed to stall."""
        if self._ready is not None:
            self._ready.value = 0
            await ClockCycles(clock, cycles)

    def _offered(self, port: Port) -> str | None:
        if not port.is_high("tvalid"):
            return None
        return self._word(**{x: port.signals[x].value for x in SIGNALS if x in port.signals})

    def table(self) -> WordTable:
        text = np.frombuffer("".join(self._words).encode(), np.uint8)
        digits = DIGIT_VALUES[text].reshape(-1, sum(self._widths.values()))
        return unpack(self._vectors.output_layout, SIGNALS, digits, 1)

    def verdict(self) -> Judgement:
        """On the words so far, as all that will come."""
        rules, whole = self._comparison, not self._is_cut
        return judge(self._vectors, self.table(), rules, rerun=self._rerun(), complete=whole)

    def check(self) -> None:
        """Fail the test, with the report, unless the verdict is a pass."""
        if not (verdict := self.verdict()).passed:
            raise AssertionError("\n".join(verdict.failures))
