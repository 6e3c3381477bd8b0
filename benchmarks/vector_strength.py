"""The coverage and the mutation score of each core's default vectors, as a Markdown table.

./run python benchmarks/vector_strength.py ["CORE KEYS" ...] [--mutants N] [--mutant-seed S]

Each core's row is stored as it is measured. The exit status is 1 if a score is under 97 %, and
the output then lists that core's survivors and says what to do.
"""

import argparse
import json
import math
import os
import sys
from pathlib import Path

from markdown_table import Rows, table

import goldcell
from goldcell.cocotb_tests.coverage import MUTANTS
from goldcell.cores import core_names, find_core
from goldcell.synth.mutants import Place

TARGET = 0.97
COLUMNS = (
    "Core, Words, Lines, Toggles, Bins, Killed, Equivalent, Survived, Score, "
    "Resets, Handshakes, CPU s"
)
ADVICE = """
Find each survivor's line in the file of `goldcell verilog CORE`, and ask what input would show it.
- If there is one, add its whole kind to the stimulus: a corner, a tie, a mode or a length.
- If there is none, the logic is spare, or a word is wider than its values: take that out.
Then try another --mutant-seed too, so that the vectors are not fitted to one sample."""


def print_survivors(survivors: list[Place]) -> None:
    for place in survivors:
        line = "line {line}: {pin} ({signal}) {change}, which feeds {feeds}: {text}"
        print(line.format(**place), file=sys.stderr)
    print(ADVICE, file=sys.stderr)


def percent(share: float) -> str:
    return f"{math.floor(1000 * share) / 10:.1f} %"


def cpu_seconds() -> float:
    """With the compilers, simulators and provers that have ended."""
    return sum(os.times()[:4])


@table("vector-strength", *COLUMNS.split(", "))
def scores(options: argparse.Namespace, found: list[float]) -> Rows:
    """Fault coverage of the default vectors.

    Each core has its default keys but for those shown, with `--seed 1` and 250 mutants of
    `--mutant-seed 1`, on Verilator 5.052. [The columns have their page](../../results/coverage.md).
    Shares are rounded down, and an empty cell was not measured. The times include the builds.
    """
    with_rtl = [core for core in map(find_core, core_names()) if core.component]
    for line in options.cores or [x.name for x in with_rtl]:
        start, (core, *keys) = cpu_seconds(), line.split()
        report = goldcell.coverage(
            core,
            config=dict(key.split("=") for key in keys),
            mutants=options.mutants,
            mutant_seed=options.mutant_seed,
            workers=options.workers,
        )
        yield (
            f"`{line}`",
            f"{report.words:,}",
            percent(report.line_coverage),
            percent(report.toggle_coverage),
            f"{sum(own['hits'] > 0 for own in report.bins)} of {len(report.bins)}",
            report.killed,
            len(report.equivalent),
            len(report.survivors),
            percent(report.mutation_score),
            *(
                f"{own['killed']} of {own['killed'] + len(own['survivors'])}"
                for own in (report.resets, report.handshakes)
            ),
            round(cpu_seconds() - start),
        )
        found.append(report.mutation_score)
        if report.mutation_score < TARGET:
            print_survivors(report.survivors)
        if options.reports:
            options.reports.mkdir(parents=True, exist_ok=True)
            (options.reports / f"{core}.json").write_text(json.dumps(report.to_json(), indent=1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="default: every core that has RTL")
    parser.add_argument("--mutants", type=int, default=MUTANTS)
    parser.add_argument("--mutant-seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--reports", type=Path, help="a folder for the JSON, with the survivors")
    options = parser.parse_args()

    found: list[float] = []
    for row in scores.printed(scores.measure(options, found)):
        if (options.mutants, options.mutant_seed) == (MUTANTS, 1):
            scores.update(row)
    return int(min(found) < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
