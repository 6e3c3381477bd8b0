"""What the bench does at each clock edge of one pass. Plain integers: it runs in the simulator.

``seen`` holds every port's bits as they were at the edge, and ``unknown`` those that were X or Z.
A signal is ``[mask, value]``: it holds if those bits have that value, and so always if it is empty.
``agents.v`` does the same for a Verilog core, cycle for cycle: change both together.
"""

from collections.abc import Mapping
from typing import IO, Any

Plan = Mapping[str, Any]

_PROBE_CYCLES = 256
_STALL_UNIT = 2**16
_JUNK_BITS = 31


class BrokenRuleError(Exception):
    """Its argument is the fault's name."""


def _holds(signal: list[int], seen: int, unknown: int, fault: str) -> bool:
    mask, value = signal
    if (seen ^ value) & mask & ~unknown:
        return False
    if unknown & mask:
        raise BrokenRuleError(fault)
    return True


def next_random(random: int) -> int:
    return (random * 6364136223846793005 + 1442695040888963407) % 2**64


class _Agent:
    def __init__(self, plan: Plan, settings: Plan, role: str, ends: bytes) -> None:
        """``ends`` has a 1 for each beat that ends a frame."""
        self.random: int = settings[f"{role}_seed"]
        self.stall, self.burst, self.ends = settings["stall"], settings[f"{role}_burst"], ends
        self.size, self.count, self.pause, self.resting = plan["row_bytes"], 0, 0, False
        self.rest, self._long_pause = 0, settings["long_pause"]
        """What is left of a long pause."""
        self._rests_at = {settings[f"{role}_within"], settings[f"{role}_edge"]}
        self.flips = 0
        """The inputs that it holds away from their levels at rest."""

    def begins_rest(self) -> bool:
        if due := self.count in self._rests_at:
            self.rest = self._long_pause
        return due

    @property
    def ended_frame(self) -> bool:
        return self.ends[self.count - 1 : self.count] == b"\1"

    def draw_pause(self) -> int:
        """Faults gather at the ends of frames, so pauses are eight times as likely there."""
        if self.random >> 32 & 0xFFFF < (self.stall if self.ended_frame else self.stall // 8):
            return int(1 + (self.random >> 8 & 0xFFFFFF) % self.burst)
        return 0


class Source(_Agent):
    def __init__(self, plan: Plan, settings: Plan, beats: bytes, ends: bytes) -> None:
        super().__init__(plan, settings, "source", ends)
        self.side, self.beats, self.at_rest = plan["input"], beats, plan["at_rest"]
        self.own = settings["input_words"]
        self._repeat = sum(1 << bit for bit in range(0, 8 * self.size, _JUNK_BITS))
        self.total = self.own + self.side["flush"]
        self.empty_at, self.empty_every = settings["empty_at"], settings["empty_every"]
        self.offering = self.started = False
        # Only a core with a ready has promised to cope with a word at the first edge.
        lead = max(settings["lead"], not self.side["ready"][0])
        self.gap = lead if self.side["valid"][0] else 0
        self.may_pause = False

    def _taken(self) -> None:
        self.count += 1
        side, frame_end = self.side, self.ended_frame
        self.gap = max(side["word_gap"], side["frame_gap"] * frame_end)
        self.may_pause = side["pauses"] == "anywhere" or (frame_end and side["pauses"] != "never")
        if self.stall and self.may_pause:
            self.pause = self.draw_pause()
            if self.count >= self.empty_at:
                self.resting, self.empty_at = True, self.count + self.empty_every
            self.resting |= self.begins_rest()

    def _idle(self) -> int:
        side, valid = self.side, self.side["valid"][0]
        if side["idle"] == "quiet":
            return self.flips & side["payload"] & ~side["markers"]
        junk = (self.random >> 16) % 2**_JUNK_BITS * self._repeat
        # Of a valid that is made of several signals, all but one may be asserted.
        return junk & side["payload"] | (0 if junk & valid == valid else junk & valid)

    def tick(self, seen: int, unknown: int) -> bool:
        """Whether a beat moved."""
        self.random = next_random(self.random)
        took = _holds(self.side["ready"], seen, unknown, "unknown-ready") and self.offering
        if took:
            self._taken()
        elif self.offering:
            return False
        stalls = self.may_pause and self.random >> 48 < self.stall
        self.offering = self.count < self.total and not (
            self.gap or self.pause or self.resting or self.rest or stalls
        )
        if self.offering:
            self.started, self.flips = True, self.side["valid"][0]
            if self.count < self.own:
                start = self.count * self.size
                beat = int.from_bytes(self.beats[start : start + self.size], "big")
                self.flips |= (beat ^ self.at_rest) & self.side["payload"]
        else:
            self.gap, self.pause = max(self.gap - 1, 0), max(self.pause - 1, 0)
            self.flips = self._idle()
        return took


class Sink(_Agent):
    """Takes the output's beats, or the status strobes."""

    def __init__(
        self, plan: Plan, settings: Plan, table: str, record: IO[bytes], ends: bytes = b""
    ) -> None:
        super().__init__(plan, settings, "sink", ends)
        self.side, self.record, self.table = plan[table], record, table
        self.total, self.skip = self.side["total"], self.side["skip"]
        self.fill_at, self.fill_every = settings["fill_at"], settings["fill_every"]
        self.stall *= bool(self.side["ready"][0])
        self.endless = plan["endless"]
        self.ready, self.valid, self.probing = not self.side["ready"][0], False, False
        self.overdue = False
        """Whether the time-out has run out."""
        self.waits = bool(self.stall) and self.side["holds"]
        self.held: tuple[int, int] | None = None
        self._rest_if_due()

    def _rest_if_due(self) -> None:
        if self.stall and self.begins_rest():
            self.waits = self.side["holds"]

    def _check(self, word: tuple[int, int], started: bool) -> None:
        if not self.valid:
            if self.held:
                raise BrokenRuleError("valid-dropped")
        elif not started and not self.skip and self.side["valid"][0]:
            raise BrokenRuleError("valid-after-reset")
        elif self.count == self.total and not self.endless:
            raise BrokenRuleError("extra-word" if self.table == "output" else "extra-status")
        elif self.probing:
            raise BrokenRuleError("valid-waits-for-ready" if self.overdue else "valid-in-doubt")
        elif self.held and word != self.held:
            raise BrokenRuleError("payload-changed")

    def _take(self, seen: int, unknown: int) -> None:
        if self.skip:
            self.skip -= 1
            return
        # As Verilog's %z: each 32 bits, and then which of them are unknown.
        for bit in range(0, 8 * self.size, 32):
            pair = (seen >> bit) % 2**32 | (unknown >> bit) % 2**32 << 32
            self.record.write(pair.to_bytes(8, "little"))
        self.count += 1
        if self.stall:
            self.pause = self.draw_pause()
            self.waits = self.side["holds"] and ~self.random >> 32 & 0xFFFF < self.stall // 2
            if self.count == self.fill_at:
                self.resting, self.fill_at = True, self.count + self.fill_every
            self._rest_if_due()

    def tick(self, seen: int, unknown: int, started: bool) -> bool:
        side, self.random = self.side, next_random(self.random)
        self.valid = _holds(side["valid"], seen, unknown, "unknown-valid")
        word = seen & side["payload"], unknown & side["payload"]
        self._check(word, started)
        gave = self.valid and self.ready and self.count < self.total
        self.held = word if self.valid and not self.ready and side["holds"] else None
        if gave:
            self._take(seen, unknown)
        if side["ready"][0]:
            stalls = self.pause or self.resting or self.rest or self.random >> 48 < self.stall
            willing = not stalls and (self.held is not None or not self.waits)
            self.ready = willing or self.probing or self.count == self.total
            self.pause, self.flips = max(self.pause - 1, 0), side["ready"][0] * self.ready
        return gave


class Referee:
    """Counts the cycles of the output's clock, and says when the pass is over."""

    def __init__(self, settings: Plan, source: Source, sink: Sink, status: Sink | None) -> None:
        self.settings, self.source, self.sink, self.status = settings, source, sink, status
        self.cycles = self.silence = self.longest_silence = self.stuck = 0
        self.times: dict[str, int] = {}
        self.linger = settings["linger"] * settings["patience"] // _STALL_UNIT + settings["delay"]
        self.rested = False
        """Whether the present silence holds a long pause, and so says nothing of the core."""

    def moved(self, what: str) -> None:
        self.times.setdefault(f"first_{what}", self.cycles)
        self.times[f"last_{what}"] = self.cycles
        if not self.rested:
            self.longest_silence = max(self.longest_silence, self.silence)
        self.silence, self.stuck, self.sink.probing, self.rested = -1, 0, False, False

    def _count_rests(self) -> None:
        """The sink's counts while a word waits. The source's once the core has run empty."""
        source, sink = self.source, self.sink
        if sink.rest and (sink.held or not sink.waits):
            sink.rest, self.rested = sink.rest - 1, True
        elif source.rest and not source.resting:
            source.rest, self.rested = source.rest - 1, True

    def _count_stuck(self) -> None:
        """Only cycles in which the bench withholds nothing count towards the time-out."""
        source, sink, limit = self.source, self.sink, self.settings["idle_limit"]
        willing = sink.ready or (sink.waits and not sink.held)
        if (source.offering or source.count == source.total) and willing:
            self.stuck += 1
        sink.overdue = self.stuck >= limit
        if sink.waits and not sink.probing and not sink.valid:
            # Tell a core that waits for ready from one that is dead, by raising ready.
            early = self.settings["probe_early"] and source.offering
            blocked = early and self.stuck > 2 * self.settings["patience"]
            sink.probing = sink.overdue or bool(blocked)
        elif self.stuck >= limit + _PROBE_CYCLES * sink.probing:
            raise BrokenRuleError("time-out")

    def is_over(self) -> bool:
        source, sink, settings = self.source, self.sink, self.settings
        self.cycles, self.silence = self.cycles + 1, self.silence + 1
        self._count_rests()
        is_due = sink.count >= settings["cut"] and source.count >= settings["cut_sent"]
        if is_due and not sink.resting:
            self.linger -= 1
            if self.linger < 0:
                return True
        if not self.silence:
            return False
        if self.silence > settings["patience"]:
            source.resting = sink.resting = False
        if all(agent.count == agent.total for agent in (source, sink, self.status) if agent):
            latency = self.longest_silence + self.times["first_received"]
            return bool(self.silence > settings["tail"] + 2 * latency)
        self._count_stuck()
        return False

    def counters(self) -> dict[str, int]:
        times = [f"{end}_{what}" for end in ("first", "last") for what in ("sent", "received")]
        return {name: self.times.get(name, 0) for name in times} | {
            "sent": self.source.count,
            "received": self.sink.count,
            "statuses": self.status.count if self.status else 0,
            "cycles": self.cycles,
            "longest_silence": self.longest_silence,
        }
