"""Prove that a mutant behaves as the original does, so that no test could find it."""

from collections.abc import Iterator
from pathlib import Path

from goldcell.runtime.tools import ABC, Tool
from goldcell.synth.aig import FALSE, TRUE, read_aig
from goldcell.synth.miter import Circuit, Miter
from goldcell.synth.mutants import MUTATED
from goldcell.synth.yosys import run_script

# An X becomes an input, so that no proof rests on a lucky value for it.
_TO_GRAPH = (
    f"read_rtlil {MUTATED}",
    "memory_map -rom-only -keepdc; expose -evert t:$mem_v2",
    "dffunmap; setundef -undriven -anyseq; aigmap; techmap; setundef -anyseq; aigmap; opt_clean",
    "write_aiger -ascii -map graph.map graph.aag",
)
# Registers to follow ahead of the mutant and behind it. Small windows are the quickest.
_ALL = 1000
_WINDOWS = ((0, 0), (1, 1), (2, 3), (1, _ALL), (4, 6))
_BEHIND_DISTURBED = 3
# CPU seconds for each window. ABC's own limit is on the clock, so a busy machine would prove less.
_WITHIN_LIMIT = 'ulimit -t 2 && exec "$0" "$@"'


class Prover:
    """For the mutants that ``mutated_verilog`` left in ``folder``."""

    def __init__(self, folder: Path) -> None:
        self._abc, self._folder = ABC.require(), folder
        run_script(list(_TO_GRAPH), folder)
        files = ((folder / name).read_text() for name in ("graph.aag", "graph.map"))
        self._circuit = Circuit(read_aig(*files))

    def _never_differs(self, miter: Miter, number: int) -> bool | None:
        """None if the time ran out."""
        if miter.differs in (FALSE, TRUE):
            return miter.differs == FALSE
        name = f"miter{number}.aig"
        (self._folder / name).write_bytes(miter.aiger())
        arguments = ["-c", _WITHIN_LIMIT, self._abc, "-s", "-c", f"read {name}; pdr"]
        log = Tool("sh").call(arguments, self._folder).stdout
        return True if "Property proved" in log else False if "was asserted" in log else None

    def by_structure(self, number: int) -> bool:
        """Whether the mutant vanishes when constants are folded and equal gates are merged."""
        return Miter(self._circuit, number, 0, 0).differs == FALSE

    def attempts(self, number: int) -> Iterator[bool]:
        """Whether each try at induction succeeds, the quickest first. They end at a refutation."""
        for window in _WINDOWS:
            miter = Miter(self._circuit, number, *window)
            proved = self._never_differs(miter, number)
            yield bool(proved)
            if proved is None:
                break
            if miter.is_whole:
                return
        widest = Miter(self._circuit, number, _ALL, _ALL)
        proved = self._never_differs(widest, number)
        yield bool(proved)
        if proved is None and widest.is_whole:
            # A fault may change a few registers while nothing reads them, and never the rest.
            narrowed = Miter(self._circuit, number, _ALL, _BEHIND_DISTURBED, widest.disturbed())
            yield bool(self._never_differs(narrowed, number))
