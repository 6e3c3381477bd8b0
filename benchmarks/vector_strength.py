"""The coverage and the mutation score of each core's default vectors, as a Markdown table.

./run python benchmarks/vector_strength.py [CORE ...] [--mutants N] [--mutant-seed S]

The exit status is 1 if a score is under 97 %.
"""

import argparse
import json
import math
import os
from pathlib import Path

import goldcell
from goldcell.cocotb_tests.coverage import MUTANTS
from goldcell.cores import core_names, find_core

TARGET = 0.97
COLUMNS = (
    "Core, Words, Lines, Toggles, Bins, Killed, Equivalent, Survived, Score, "
    "Resets, Handshakes, CPU s"
)


def percent(share: float) -> str:
    return f"{math.floor(1000 * share) / 10:.1f} %"


def cpu_seconds() -> float:
    """With the compilers, simulators and provers that have ended."""
    return sum(os.times()[:4])


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="default: every core that has RTL")
    parser.add_argument("--mutants", type=int, default=MUTANTS)
    parser.add_argument("--mutant-seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--reports", type=Path, help="a folder for the JSON, with the survivors")
    options = parser.parse_args()

    print_row(*COLUMNS.split(", "))
    print_row(*["---"] * len(COLUMNS.split(", ")))
    scores = []
    with_rtl = [core for core in map(find_core, core_names()) if core.component]
    for core in options.cores or [x.name for x in with_rtl]:
        start = cpu_seconds()
        report = goldcell.coverage(
            core, mutants=options.mutants, mutant_seed=options.mutant_seed, workers=options.workers
        )
        print_row(
            f"`{core}`",
            f"{report.words:,}",
            percent(report.line_coverage),
            percent(report.toggle_coverage),
            f"{sum(found['hits'] > 0 for found in report.bins)} of {len(report.bins)}",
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
        scores.append(report.mutation_score)
        if options.reports:
            options.reports.mkdir(parents=True, exist_ok=True)
            (options.reports / f"{core}.json").write_text(json.dumps(report.to_json(), indent=1))
    return int(min(scores) < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
