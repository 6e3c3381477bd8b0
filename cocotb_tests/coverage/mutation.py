"""Plant faults in one build, and run each until the bench finds it or it is shown equivalent."""

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial

from goldcell.cocotb_tests.coverage.player import Plan, Player, built_player
from goldcell.runtime.scratch import scratch_folder
from goldcell.synth.dropped_resets import with_dropped_resets
from goldcell.synth.equivalence import Prover
from goldcell.synth.mutants import (
    SELECT,
    Place,
    describe,
    draw_handshake_faults,
    draw_mutants,
    mutated_verilog,
)
from goldcell.synth.netlist import Netlist

# CPU seconds that a mutant lives before each try at a proof. They set the cost, never the verdict.
_QUICK_TRIES = (0.2, 0.2)
_SECONDS_PER_SLOW_TRY = 4
_MUTANTS_PER_MESSAGE = 10
_CHOICE = '  integer mutant;\n  initial if (!$value$plusargs("mutant=%d", mutant)) mutant = {};'


@dataclass(frozen=True)
class Trial:
    """With neither a fault nor a proof, the mutant survived."""

    place: Place
    fault: str | None
    proof: str | None


def mutant_sources(
    plan: Plan, top: str, verilog: str, count: int, chosen: int = -1
) -> dict[str, str]:
    """The argument ``+mutant=N`` switches one on, in the place of ``chosen``."""
    ports = [f".{SELECT.format(number)}(mutant == {number})" for number in range(count)]
    return {"wrapper.v": plan.wrapper(top, _CHOICE.format(chosen), ports), "mutated.v": verilog}


def _proofs(prover: Callable[[], Prover], number: int) -> Iterator[str | None]:
    """The outcome of each try. The prover is made only for a mutant that lives long enough."""
    yield "structure" if prover().by_structure(number) else None
    for proved in prover().attempts(number):
        yield "induction" if proved else None


def _fault_or_proof(
    player: Player, prover: Callable[[], Prover], number: int, stop: threading.Event
) -> tuple[str | None, str | None]:
    proofs = _proofs(prover, number)
    times = itertools.chain(
        _QUICK_TRIES, itertools.count(_SECONDS_PER_SLOW_TRY, _SECONDS_PER_SLOW_TRY)
    )
    due = next(times)
    with closing(player.play(f"+mutant={number}")) as moments:
        for moment in moments:
            if stop.is_set():
                raise CancelledError
            if moment.fault:
                return moment.fault, None
            if moment.seconds > due:
                if proof := next(proofs, None):
                    return None, proof
                due = next(times)
    return None, next(filter(None, proofs), None)


def _with_proofs(
    plan: Plan,
    sources: dict[str, str],
    prover: Callable[[], Prover],
    places: list[Place],
    what: str,
    workers: int,
    announce: Callable[[str], None],
) -> list[Trial]:
    trials: list[Trial] = []
    stop, lock, prover = threading.Event(), threading.Lock(), cache(prover)

    def one_prover() -> Prover:
        with lock:
            return prover()

    with (
        built_player(plan, sources, (), lambda _: announce(f"building the {what}")) as player,
        ThreadPoolExecutor(workers) as pool,
    ):
        announce("simulating with no fault switched on")
        player.play_original()
        try:
            numbers = range(len(places))
            ends = pool.map(lambda n: _fault_or_proof(player, one_prover, n, stop), numbers)
            for place, end in zip(places, ends, strict=True):
                trials.append(Trial(place, *end))
                if len(trials) % _MUTANTS_PER_MESSAGE == 0:
                    announce(f"tried {len(trials)} of {len(places)} {what}")
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return trials


def try_mutants(
    plan: Plan,
    verilog: str,
    top: str,
    count: int,
    seed: int,
    workers: int,
    announce: Callable[[str], None],
) -> tuple[list[Trial], list[Trial]]:
    """``count`` faults anywhere, and a fifth as many in the handshakes."""
    if not count:
        return [], []
    with scratch_folder() as folder:
        announce("planting the mutants")
        netlist = Netlist(verilog, top, folder)
        anywhere = draw_mutants(netlist, count, seed)
        mutants = anywhere + draw_handshake_faults(netlist, -(-count // 5), seed)
        sources = mutant_sources(plan, top, mutated_verilog(netlist, mutants), len(mutants))
        places = [describe(netlist, mutant) for mutant in mutants]
        prover = partial(Prover, folder)
        trials = _with_proofs(plan, sources, prover, places, "mutants", workers, announce)
    return trials[: len(anywhere)], trials[len(anywhere) :]


def try_dropped_resets(
    plan: Plan,
    verilog: str,
    top: str,
    workers: int,
    announce: Callable[[str], None],
    spared: Sequence[str] = (),
) -> list[Trial]:
    """Every register that has a reset goes without it in turn, but in ``spared`` instances."""
    with scratch_folder() as folder:
        switched, places = with_dropped_resets(Netlist(verilog, top, folder), spared)
        if not places:
            return []
        sources, prover = mutant_sources(plan, top, switched, len(places)), partial(Prover, folder)
        plan = replace(plan, short_first=True)
        return _with_proofs(plan, sources, prover, places, "dropped resets", workers, announce)
