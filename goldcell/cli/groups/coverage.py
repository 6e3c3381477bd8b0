"""The command that measures how strong the vectors are."""

import math

from goldcell.cli.command import Command, option
from goldcell.cli.text import LABEL, input_scale, labelled
from goldcell.cocotb_tests.coverage import MUTANTS
from goldcell.results import Json

_MOST_MISSES = 5


def _percent(part: int, whole: int) -> str:
    """Rounded down, so that a miss never reads as 100 %."""
    share = f" ({math.floor(1000 * part / whole) / 10:.1f} %)" if whole else ""
    return f"{part:,} of {whole:,}{share}"


def _with_misses(label: str, covered: int, total: int, missed: list[str]) -> list[str]:
    listed = [f"missed: {name}" for name in missed[:_MOST_MISSES]]
    more = total - covered - len(listed)
    return labelled(label, _percent(covered, total), *listed, f"and {more:,} more" * (more > 0))


def _bin_rows(bins: list[Json]) -> list[str]:
    rows = []
    for kind in dict.fromkeys(found["kind"] for found in bins):
        own = [found for found in bins if found["kind"] == kind]
        missed = [found["name"] for found in own if not found["hits"]]
        rows += _with_misses(f"{kind}s", len(own) - len(missed), len(own), missed)
    return rows


def _survivor_rows(survivor: Json) -> list[str]:
    fault = f"{survivor['pin']} {survivor['change']}"
    fault += f", on {survivor['signal']}" if survivor["signal"] else ""
    fault += f", which feeds {survivor['feeds']}" if survivor["feeds"] else ""
    source = f"line {survivor['line']}: {survivor['text'][:70]}" if survivor["line"] else ""
    return [*labelled("survivor", fault), *([" " * LABEL + source] if source else [])]


@Command(
    "measure how strong the vectors are",
    "--in --config --seed --words",
    takes="[CORE]",
    own={
        "--vectors": option("DIR", "measure a stored vector set"),
        "--mutants": option("N", f"how many faults to plant, or 0 (default {MUTANTS})"),
        "--mutant-seed": option("S", "draw other faults for the same vectors (default: --seed)"),
        "--workers": option("N", "simulations at a time (default: one for each core)"),
    },
)
def coverage(report: Json) -> list[str]:
    rows = labelled("vectors", f"{report['words']:,} words for {report['core']}")
    rows += input_scale(report)
    for label in ("lines", "toggles"):
        rows += _with_misses(label, **report[label])
    rows += _bin_rows(report["bins"])
    if report["mutants"]:
        killed, drawn, equivalent = report["killed"], report["mutants"], len(report["equivalent"])
        rows += labelled(
            "mutants",
            f"killed {_percent(killed, drawn - equivalent)}, seed {report['mutant_seed']}",
            f"with the {equivalent:,} that were shown equivalent: {_percent(killed, drawn)}",
        )
    survivors = list(report["survivors"])
    for label in ("resets", "handshakes"):
        if drawn := (own := report[label])["mutants"]:
            equivalent = len(own["equivalent"])
            killed = _percent(own["killed"], drawn - equivalent)
            rows += labelled(label, f"killed {killed}; {equivalent:,} more were shown equivalent")
            survivors += own["survivors"]
    return rows + [row for survivor in survivors for row in _survivor_rows(survivor)]
