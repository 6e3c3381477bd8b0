"""Plan the passes that a core makes over the vectors."""

import random
from dataclasses import dataclass
from typing import Literal

from goldcell.vectors.vector_set import VectorSet

PowerUp = Literal["random", "ones", "zeros"]

_NEVER = 2**32 - 1
_RESETS = 3
_SHORT_PASS_WORDS = 64
_LONG_PAUSES = 3
_TAIL_CYCLES = 1000


@dataclass(frozen=True)
class Pass:
    about: str
    settings: dict[str, int]
    """The ``set_*`` variables of ``stream_bench.v``."""


@dataclass(frozen=True)
class Run:
    """Passes in one simulator process, with a reset of one cycle ahead of each."""

    power_up: PowerUp
    passes: tuple[Pass, ...]


def plan_runs(
    vector_set: VectorSet,
    *,
    stall: float,
    seed: int,
    reset_midstream: bool,
    idle_limit: int,
    stop_early: bool,
    two_state: bool,
) -> list[Run]:
    draw = random.Random(seed)
    input_words, output_words = vector_set.input.words, vector_set.expected.words
    empty_every, fill_every = (max(n // _LONG_PAUSES, 1) for n in (input_words, output_words))

    def below(limit: int) -> int:
        # Python promises the same sequence in every release only for random() itself.
        return int(draw.random() * limit)

    def one_pass(about: str, probability: float, **changes: int) -> Pass:
        settings = {
            "source_seed": below(2**53),
            "sink_seed": below(2**53),
            "input_words": input_words,
            "output_words": output_words,
            "cut": _NEVER,
            "stall": max(round(probability * 2**16), probability > 0),
            "empty_at": 1 + below(empty_every),
            "empty_every": empty_every,
            "fill_at": 1 + below(fill_every),
            "fill_every": fill_every,
            "idle_limit": idle_limit,
            "tail": _TAIL_CYCLES,
            "stop_early": stop_early,
        }
        return Pass(about, {name: int(value) for name, value in (settings | changes).items()})

    passes = [one_pass("without stalls", 0)]
    how = "with stalls" if stall else "without stalls"
    after = "after a reset between streams"
    if reset_midstream:
        frame_ends = set(vector_set.expected.lengths[:_SHORT_PASS_WORDS].cumsum().tolist())
        places = range(1, min(output_words, _SHORT_PASS_WORDS))
        cuts = [place for place in places if place not in frame_ends] or list(places) or [0]
        for number in range(_RESETS):
            cut = cuts[below(len(cuts))]
            # One reset finds the core flowing; the others find it full.
            fill_at = _NEVER if number == 1 else cut
            passes.append(one_pass(f"{how}, {after}", stall, cut=cut, fill_at=fill_at))
            after = "after a reset in mid-stream"
    if reset_midstream or stall:
        passes.append(one_pass(f"{how}, {after}", stall))
    runs = [Run("random", tuple(passes))]

    if two_state:
        # With no X, a random start gives a flag that lacks a reset an even chance to pass.
        levels: tuple[PowerUp, ...] = ("ones", "zeros")
        cut = min(output_words, _SHORT_PASS_WORDS)
        for level in levels:
            about = f"with every register starting as all {level}"
            runs.append(Run(level, (one_pass(about, 0, cut=cut),)))
    return runs
