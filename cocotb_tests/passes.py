"""Plan the passes that a core makes over the vectors. Every bench of ``cosim`` plays this plan."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from goldcell.cocotb_tests.design import Preset
from goldcell.vectors.sets.openings import Opening, from_the_start, order_of_play
from goldcell.vectors.sets.pauses import LONG_PAUSE_CYCLES, NEVER, long_pauses
from goldcell.vectors.sets.vector_set import VectorSet

PowerUp = Literal["random", "ones", "zeros"]

UNIT = 2**16
"""Of the settings that are shares."""
IN_DOUBT = "valid-in-doubt"
"""A run that ends with this fault is played again by ``patient``."""
_POWER_UP_WORDS = 40_000
_POWER_UP_KINDS = 3
_SPARE_WORDS = 200_000  # for Verilator, which is quick but has no X to show a lost reset
SCRAMBLES = {
    "random": "random bits",
    "ones": "all ones",
    "alternate": "all zeros and all ones in turn",
    "zeros": "all zeros",
}
_MOST_FILLINGS, _FILLING_WORDS = 48, 200
_SWEPT_CYCLES = 10
_SWEEP_WORDS, _LONGEST_SWEPT_FRAME = 1000, 10_000  # of input, for each of those cycles
_MID_STREAM = "after a reset in mid-stream"
_DRAINS = 3
_TAIL_CYCLES = 1000


@dataclass(frozen=True)
class Pass:
    about: str
    settings: dict[str, int]
    """The ``set_*`` variables of ``stream_bench.v``."""

    @property
    def opening(self) -> int:
        """Which vectors it plays: 0 is the whole set, and the openings count from 1."""
        return self.settings["opening"]


@dataclass(frozen=True)
class Run:
    """Passes in one simulator process, with a reset of one cycle ahead of each."""

    power_up: PowerUp
    passes: tuple[Pass, ...]
    scramble: str | None = None
    """What takes the place of initial values; see ``bench_test.start_value``."""
    filling: int = 0
    """Added to the simulator's seed, for another random power-up."""
    repeats: bool = False
    """Whether it differs from the run before only in its power-up, and so must keep its time."""

    def scrambling(self, presets: Sequence[Preset]) -> dict[str, Any]:
        """For ``bench_test.scramble``."""
        paths = [preset.path for preset in presets] if self.scramble else []
        return {
            "style": self.scramble,
            "paths": paths,
            "seed": self.passes[0].settings["sink_seed"],
        }


def patient(run: Run) -> Run:
    """A core may take no word while the sink waits for its valid, so the sink soon raises ready.
    A valid that follows may only have been slow: here the sink first waits out the time-out."""
    passes = (replace(one, settings=one.settings | {"probe_early": 0}) for one in run.passes)
    return replace(run, passes=tuple(passes))


class _Planner:
    def __init__(self, openings: Sequence[Opening], seed: int, common: dict[str, int]) -> None:
        self.openings, self._draw, self._common = openings, random.Random(seed), common

    def below(self, limit: int) -> int:
        # Python promises the same sequence in every release only for random() itself.
        return int(self._draw.random() * limit)

    def one_pass(self, number: int, stall: float, when: str = "", **changes: int) -> Pass:
        opening = self.openings[number]
        input_words, output_words = opening.vectors.input.words, opening.vectors.expected.words
        empty_every, fill_every = (max(n // _DRAINS, 1) for n in (input_words, output_words))
        settings = self._common | {
            "opening": number,
            "source_seed": self.below(2**53),
            "sink_seed": self.below(2**53),
            "input_words": input_words,
            "output_words": output_words,
            "lead": 0,
            "cut": NEVER,
            "cut_sent": 1,
            "linger": 0,
            "delay": 0,
            "stall": max(round(stall * UNIT), stall > 0),
            "empty_at": 1 + self.below(empty_every),
            "empty_every": empty_every,
            "fill_at": 1 + self.below(fill_every),
            "fill_every": fill_every,
            **dict.fromkeys(("source_within", "source_edge", "sink_within", "sink_edge"), NEVER),
        }
        how = "with stalls" if stall else "without stalls"
        about = f"{opening.about}, {how}" if number else how
        return Pass(f"{about}, {when}" if when else about, settings | changes)

    def with_long_pauses(self, stall: float, when: str) -> Pass:
        whole, places = self.openings[0].vectors, {}
        for side, stream in (("source", whole.input), ("sink", whole.expected)):
            found = long_pauses(stream.lengths, self._draw, sink=side == "sink")
            places[f"{side}_within"], places[f"{side}_edge"] = found
        return self.one_pass(0, stall, when, **places)

    def cut_short(self, number: int, turn: int, stall: float, when: str) -> Pass:
        """By turns, the reset that ends it finds the core full, flowing, or at some later clock."""
        cut = self.openings[number].cut(self._draw)
        ending = [
            {"fill_at": cut},
            {"fill_at": NEVER},
            {"fill_at": NEVER, "linger": self.below(UNIT)},
        ][turn % 3]
        # A core must also keep still if its first word is late.
        lead = 1 + self.below(8) if turn % 2 else 0
        return self.one_pass(number, stall, when, cut=cut, lead=lead, **ending)

    def interrupted(self, stall: float, spare_words: int) -> list[Pass]:
        passes, when = [], "after a reset between streams"
        later = order_of_play(self.openings[1:], self._draw, spare_words)
        for turn, number in enumerate([0, 0, *later, 0]):
            passes.append(self.cut_short(number, turn, stall, when))
            when = _MID_STREAM
        # This one ends before its first word is due, while a block core loads or works.
        early = self.one_pass(0, 0, when, cut=0, linger=self.below(UNIT))
        return [*passes[:-1], early, passes[-1]]

    def swept(self) -> list[Pass]:
        """A reset in each cycle after a frame's last word, where a flag may be set for only one.

        What such a flag sets off is soon over, so the frame that follows is a short one.
        """
        whole_frames = (n for n, x in enumerate(self.openings) if x.vectors.expected.lengths[0] > 1)
        number = min(whole_frames, key=lambda n: self.openings[n].first_frame_words, default=0)
        opening, passes = self.openings[number], []
        frame, cut = opening.first_frame_words, opening.reach_of(_SWEEP_WORDS)
        for delay in range(_SWEPT_CYCLES if frame <= _LONGEST_SWEPT_FRAME else 0):
            when = f"after a reset in cycle {delay + 1} behind a frame's last word"
            passes += [
                self.one_pass(number, 0, _MID_STREAM, cut=0, cut_sent=frame, delay=delay),
                self.one_pass(number, 0, when, cut=cut),
            ]
        return passes

    def from_power_up(self, number: int, level: PowerUp) -> Run:
        opening = self.openings[number]
        share = min(_POWER_UP_WORDS / opening.vectors.input.words, 1)
        cut = opening.reach if number else max(int(share * opening.vectors.expected.words), 1)
        when = (
            "from power-up" if level == "random" else f"with every register starting as all {level}"
        )
        return Run(level, (self.one_pass(number, 0, when, cut=cut),))

    def from_both_levels(self, number: int) -> list[Run]:
        ones = self.from_power_up(number, "ones")
        (played,) = ones.passes
        again = replace(played, about=played.about.replace("all ones", "all zeros"))
        return [ones, Run("zeros", (again,), repeats=True)]

    def from_random_fillings(self, busy_cycles: int) -> list[Run]:
        """Some lost resets do harm only if other registers also start with certain values.

        The first frame shows that, so each pass is short. They go on while the spare words last.
        """
        runs, words = [], _SPARE_WORDS
        for turn in range(_MOST_FILLINGS):
            opening = self.openings[number := turn % len(self.openings)]
            cut = opening.reach_of(_FILLING_WORDS)
            words -= opening.played_words * cut // opening.reach + busy_cycles
            if words < 0:
                break
            played = self.one_pass(number, 0, f"from random power-up {turn + 2}", cut=cut)
            runs.append(Run("random", (played,), filling=turn + 1))
        return runs

    def without_initial_values(self, style: str) -> Run:
        (played,) = self.from_power_up(0, "random").passes
        about = f"without stalls, with initial values replaced by {SCRAMBLES[style]}"
        return Run("random", (Pass(about, played.settings),), style)


def plan_runs(
    vector_set: VectorSet,
    openings: Sequence[Opening] = (),
    *,
    stall: float,
    seed: int,
    reset_midstream: bool,
    idle_limit: int,
    stop_early: bool,
    two_state: bool,
    has_presets: bool = False,
    busy_cycles: int = 0,
) -> list[Run]:
    common = {
        "idle_limit": idle_limit,
        "probe_early": 1,
        "tail": _TAIL_CYCLES,
        "long_pause": LONG_PAUSE_CYCLES,
        "stop_early": int(stop_early),
    }
    planner = _Planner([from_the_start(vector_set), *openings], seed, common)
    passes, when = [planner.one_pass(0, 0)], "after a reset between streams"
    if reset_midstream:
        passes += planner.interrupted(stall, max(vector_set.input.words, _SPARE_WORDS * two_state))
        when = _MID_STREAM
    if stall:
        passes.append(planner.with_long_pauses(stall, when))
    elif reset_midstream:
        passes.append(planner.one_pass(0, 0, when))
    if reset_midstream and two_state:  # elsewhere such a flag starts as X
        passes += planner.swept()
    runs = [Run("random", tuple(passes))]

    numbered = list(enumerate(openings, 1))
    first_of_kind = {opening.kind: number for number, opening in reversed(numbered)}
    # Each is a process, which takes long to start, so the commonest kind is left to the resets.
    kinds = sorted(first_of_kind.keys() - {0})[:_POWER_UP_KINDS]
    if two_state:
        # With no X, a random start gives a flag that lacks a reset an even chance to pass.
        starts = [0, *(first_of_kind[kind] for kind in kinds)]
        runs += [run for number in starts for run in planner.from_both_levels(number)]
    else:
        runs += [planner.from_power_up(first_of_kind[kind], "random") for kind in kinds]
    runs += [planner.without_initial_values(style) for style in SCRAMBLES if has_presets]
    return runs + (planner.from_random_fillings(busy_cycles) if two_state else [])
