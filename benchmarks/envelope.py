"""The operating envelope of the default chains, as shown in docs/results/envelope.md.

./run python benchmarks/envelope.py [CHAIN ...] [--only key=value ...] [--set key=value ...]

Wherever floating-point max-log decodes with 1 dB to spare, the bit-true chain must decode.
Each miss is printed with the command that shows it, and makes the exit status 1.
"""

import argparse
import sys
import time
from collections import Counter
from contextlib import closing
from itertools import groupby
from pathlib import Path

from envelope_cases import CHAINS, Case, cases_of
from envelope_judge import CAUSES, RETRIAL, Judge, Verdict
from envelope_picture import picture
from markdown_table import Rows, table

from goldcell.errors import InputError
from goldcell.link.keys import as_words
from goldcell.link.store import Store
from goldcell.vectors.io.safe_write import write_folder

FRAMES = 8


def print_miss(verdict: Verdict, options: argparse.Namespace) -> None:
    levels = "; ".join(
        f"{cause} at {' '.join(f'{cn_db:g}' for cn_db, _ in own)}"
        for cause, own in groupby(verdict.misses.items(), lambda miss: miss[1])
    )
    words = as_words(verdict.case.keys | dict(options.set))
    print(
        f"goldcell ber {words} --cn={max(verdict.misses):g} "
        f"--frames {RETRIAL * options.frames} --seed {options.seed}"
        f"  # floating point from {verdict.threshold_db:g}; {levels}",
        flush=True,
    )


@table(
    "envelope",
    *("Chain", "Estimate", "Cases", "Decodable", "Points decoded", "Marginal"),
    *(f"Missed: {cause}" for cause in CAUSES),
)
def summary(verdicts: list[Verdict]) -> Rows:
    """The operating envelope.

    The default bit-true chains with seed 1, by [this method](../../results/envelope.md#method).
    """
    rows: dict[tuple[str, str], list[Verdict]] = {}
    for verdict in verdicts:
        estimate = "wrong" if verdict.case.has_wrong_estimate else "true"
        rows.setdefault((verdict.case.chain, estimate), []).append(verdict)
    for names, own in rows.items():
        causes = Counter(cause for verdict in own for cause in verdict.misses.values())
        possible = sum(verdict.threshold_db is not None for verdict in own)
        decoded = sum(len(verdict.decoded) for verdict in own)
        marginal = sum(len(verdict.marginal) for verdict in own)
        missed = (causes[name] for name in CAUSES)
        yield (*names, len(own), possible, f"{decoded:,}", marginal, *missed)


def chosen_cases(options: argparse.Namespace) -> list[Case]:
    cases = [
        case
        for chain in dict.fromkeys(options.chains or CHAINS)
        for case in cases_of(chain, options.out)
        if set(options.only) <= set(as_words(case.keys).split())
    ]
    if not cases:
        raise InputError(f"no case has {' '.join(options.only)}")
    return cases


def run(options: argparse.Namespace) -> int:
    verdicts = []
    with closing(Store(options.out / "frames.sqlite")) as store:
        judge = Judge(store, options.seed, options.frames, dict(options.set))
        for case in chosen_cases(options):
            verdicts.append(judge.verdict(case))
            if verdicts[-1].misses:
                print_miss(verdicts[-1], options)
    rows = list(summary.printed(summary.measure(verdicts)))
    if not (options.only or options.set) and (options.frames, options.seed) == (FRAMES, 1):
        for row in rows:
            summary.update(row, names=2)
    (path,) = write_folder(options.out, {"envelope.png": picture(verdicts)})
    print(f"{path}, after {time.process_time():.0f} CPU seconds")
    return int(any(verdict.misses for verdict in verdicts))


def key_and_value(word: str) -> tuple[str, str]:
    name, value = word.split("=", 1)
    if not name.startswith(("demapper.", "decoder.")):
        raise argparse.ArgumentTypeError("a key must start with demapper. or decoder.")
    return name, value


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("chains", nargs="*", metavar="CHAIN", help=", ".join(CHAINS))
    words = {"nargs": "+", "default": [], "metavar": "key=value"}
    parser.add_argument("--only", **words, help="just the cases that have these words")
    parser.add_argument("--set", **words, type=key_and_value, help="keys of the bit-true cores")
    parser.add_argument("--frames", type=int, default=FRAMES, help="short FEC frames at a point")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("build/envelope"), help="resumes too")
    options = parser.parse_args(arguments)
    if not set(options.chains) <= set(CHAINS):
        parser.error(f"a chain is one of {', '.join(CHAINS)}")
    if options.frames < 1 or options.seed < 0:
        parser.error("--frames must be 1 or more, and --seed 0 or more")
    try:
        return run(options)
    except InputError as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
