"""Pieces of a result's text, which comes from its JSON, so that the two cannot disagree."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from goldcell.results import Json

WIDTH = 100
LABEL = 12


def labelled(label: str, *texts: str) -> list[str]:
    """Wrapped texts in a column, with a label beside the first."""
    lines = [line for text in texts for line in textwrap.wrap(text, WIDTH - LABEL)]
    return [f"{label if n == 0 else '':{LABEL}}{line}" for n, line in enumerate(lines)]


def table(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def shown(value: Any) -> str:
    if isinstance(value, Mapping):
        if "rows" in value:
            return f"({len(value['rows'])} x {value['columns']} matrix)"
        return f"({value['format']})" if "format" in value else key_words(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def key_words(keys: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={shown(value)}" for name, value in keys.items())


def outcome(verdict: Json) -> str:
    """A loss compares no words, so it has no mismatches to count."""
    word, words = "PASS" if verdict["passed"] else "FAIL", f"{verdict['words']:,} words"
    if (loss := verdict["loss"]) is None or verdict["mismatches"]:
        return f"{word}: {words}, {verdict['mismatches']:,} mismatches"
    size = "beyond measure" if loss["loss_db"] is None else f"{loss['loss_db']:.3f} dB"
    return f"{word}: {words}, loss against ours {size}"


def findings(verdict: Json) -> list[str]:
    """A failure is not wrapped, so that its line can be searched for or pasted whole."""
    failures = [" " * LABEL + failure for failure in verdict["failures"]]
    return failures + labelled("notes", *verdict["notes"])


def gate_count(count: float) -> str:
    return f"{count:,.1f}".removesuffix(".0")


def ram_shape(ram: Json) -> str:
    return f"{ram['count']} of {ram['words']:,} x {ram['width']}"


def wrote(result: Json) -> list[str]:
    return [f"{'wrote' if n == 0 else '':{LABEL}}{path}" for n, path in enumerate(result["files"])]


def input_scale(result: Json) -> list[str]:
    scale = result["input_scale"]
    if scale == 1:
        return []
    if isinstance(scale, list):
        factor = f"{min(scale):.4g} to {max(scale):.4g}, frame by frame,"
    else:
        factor = f"{scale:.4g} ({20 * math.log10(scale):+.0f} dB)"
    return labelled(
        "input scale", f"y and h times {factor} and the noise to match, to suit the port"
    )


def saturations(result: Json) -> list[str]:
    counts = [f"{name} {count:,}" for name, count in result["saturations"].items() if count]
    return labelled("saturations", ", ".join(counts) or "none")
