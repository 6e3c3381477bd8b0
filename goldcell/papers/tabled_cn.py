"""Measure an entry of a published table of required C/N."""

from collections.abc import Iterator, Sequence
from typing import Any

from goldcell.link.published import Entry, entries
from goldcell.papers import claims
from goldcell.papers.claims import Row
from goldcell.papers.figures import Figure
from goldcell.papers.lab import Lab, Variant
from goldcell.papers.variants import flooding, no_demultiplexer, whole_sample_delays

TARGET_BER = 1e-5
THESIS_OFDM = {"fft": "2k", "guard": "1/8"}

# With erasures a waterfall is several dB wide. The single pass is given to 0.01 dB.
_TOLERANCE_DB = {"thesis-3.4": 0.7, "single-pass": 0.2}
_OWN_VARIANTS: dict[str, tuple[Variant, str]] = {
    "single-pass": (no_demultiplexer, "no demultiplexer"),
    "thesis-3.3": (whole_sample_delays, "whole-sample delays"),
}


def entry_of(table: str, modulation: str, rate: str, **keys: Any) -> Entry:
    wanted = {"modulation": modulation, "rate": rate, **keys}.items()
    (found,) = [x for x in entries() if x.table == table and wanted <= x.keys.items()]
    return found


def modes_of(table: str) -> list[tuple[str, str, str]]:
    named = ((table, x.keys["modulation"], x.keys["rate"]) for x in entries() if x.table == table)
    return list(dict.fromkeys(named))


def keys_of(entry: Entry) -> dict[str, Any]:
    return {
        "rotation": False,
        **entry.keys,
        **(THESIS_OFDM if entry.keys["channel"] == "p1" else {}),
    }


def tolerance_db(entry: Entry) -> float:
    return _TOLERANCE_DB.get(entry.table, claims.CN_TOLERANCE_DB)


def measured(lab: Lab, entry: Entry, variants: Sequence[Variant] = ()) -> Figure:
    found = lab.required(keys_of(entry), TARGET_BER, None, variants)
    if found.uncertainty > (needed := tolerance_db(entry) / 2) and not variants:
        return lab.required(keys_of(entry), TARGET_BER, needed)
    return found


def compared(lab: Lab, entry: Entry) -> Iterator[Row]:
    """Its row, and if that disagrees, a check as its source may have simulated it."""
    label = f"{entry.keys['modulation']} {entry.keys['rate']}"
    label += " rotated" if entry.keys.get("rotation") else ""
    claim = claims.required_cn(entry.cn_db, tolerance_db(entry))
    yield (row := Row(label, claim, measured(lab, entry)))
    if not row.agrees:
        own = _OWN_VARIANTS.get(entry.table)
        variants, words = zip((flooding, "flooding"), *([own] if own else []), strict=True)
        yield Row(", ".join([label, *words]), claim, measured(lab, entry, variants), check=True)
