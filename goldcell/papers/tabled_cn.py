"""Published tables of required C/N.

The diversity thesis's (section 3.4) show what rotated constellations gain. Those from outside the
four papers are on AWGN, and the link itself is held to them.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from goldcell.link.published import Entry, entries
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, OTHERS, Measure, Run, Variant, experiment
from goldcell.papers.variants import flooding, no_demultiplexer, whole_sample_delays

TARGET_BER = 1e-5
THESIS_OFDM = {"fft": "2k", "guard": "1/8"}
_LIMIT_FRAMES = 16
_DEEP_FRAMES = {"normal": 4000, "short": 16_000}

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


def measured(run: Run, entry: Entry, variants: Sequence[Variant] = ()) -> Figure:
    found = run.required(keys_of(entry), TARGET_BER, None, variants)
    if found.uncertainty > (needed := tolerance_db(entry) / 2) and not variants:
        return run.required(keys_of(entry), TARGET_BER, needed)
    return found


def compared(run: Run, entry: Entry) -> Iterator[Row]:
    """Its row, and if that disagrees, a check as its source may have simulated it."""
    label = f"{entry.keys['modulation']} {entry.keys['rate']}"
    label += " rotated" if entry.keys.get("rotation") else ""
    claim = claims.required_cn(entry.cn_db, tolerance_db(entry))
    yield (row := Row(label, claim, measured(run, entry)))
    if not row.agrees:
        own = _OWN_VARIANTS.get(entry.table)
        variants, words = zip((flooding, "flooding"), *([own] if own else []), strict=True)
        yield Row(", ".join([label, *words]), claim, measured(run, entry, variants), check=True)


def _rotation(number: str, channel: str, *quick: tuple[str, str]) -> Callable[[Measure], Measure]:
    return experiment(
        f"table-{number}",
        DIVERSITY,
        f"table {number}: required C/N with and without rotation, on {channel}",
        method="C/N for BER 1e-5: normal frames, the genie-aided demapper, 50 layered iterations.",
        quick=[(f"thesis-{number}", *mode) for mode in quick],
        full=modes_of(f"thesis-{number}"),
    )


@_rotation("3.2", "AWGN", ("256qam", "5/6"))
@_rotation("3.3", "P1", ("qpsk", "5/6"))
@_rotation("3.4", "20 % erasures", ("qpsk", "3/4"), ("16qam", "5/6"))
def rotation_gain(run: Run, table: str, modulation: str, rate: str) -> Iterator[Row]:
    rotated, plain = (entry_of(table, modulation, rate, rotation=r) for r in (True, False))
    yield from compared(run, rotated)
    yield from compared(run, plain)
    if plain.cn_db is not None and rotated.cn_db is not None:
        claim = claims.difference(round(plain.cn_db - rotated.cn_db, 1))
        yield Row(f"{modulation} {rate} gain", claim, measured(run, plain) - measured(run, rotated))


def _guidelines(frame: str, number: int) -> Callable[[Measure], Measure]:
    return experiment(
        f"guidelines-{frame}",
        OTHERS,
        f"ETSI TS 102 831 table {number}: required C/N on AWGN, {frame} frames",
        method="C/N for BER 1e-5, where the table has 1e-7: the genie-aided demapper, "
        "50 layered iterations.",
        quick=[(f"guidelines-{frame}", "16qam", "4/5")],
        full=modes_of(f"guidelines-{frame}"),
    )


@_guidelines("normal", 44)
@_guidelines("short", 45)
@experiment(
    "single-pass",
    OTHERS,
    "erankavija/gf2: required C/N on AWGN with one exact pass",
    method="C/N for BER 1e-5, where the source has FER 1e-4: normal frames, exact LLRs, "
    "50 layered iterations.",
    quick=[("single-pass", "64qam", "3/4")],
    full=modes_of("single-pass"),
)
def tabled(run: Run, table: str, modulation: str, rate: str) -> Iterator[Row]:
    entry = entry_of(table, modulation, rate)
    yield from (rows := list(compared(run, entry)))
    if entry.cn_db and entry.ber and rows[-1].figure.value < rows[-1].claim.low:
        # The source's own BER is too dear to search for. This shows on which side of it we are.
        edge, frames = (
            round(entry.cn_db - tolerance_db(entry), 2),
            _DEEP_FRAMES[entry.keys["frame"]],
        )
        ber = run.ber(keys_of(entry), edge, frames, 8, [flooding])
        label = f"{modulation} {rate}, flooding, BER at {edge} dB"
        yield Row(label, claims.over(entry.ber, "", None), ber, check=True)


@experiment(
    "bicm-limit",
    OTHERS,
    "no single pass works at the BICM limit of its mode",
    method=f"{_LIMIT_FRAMES} frames of each mode on AWGN at its limit, with exact LLRs.",
    quick=[("limit-normal",), ("limit-short",)],
)
def bicm_limit(run: Run, table: str) -> Iterator[Row]:
    limits = [entry_of(*mode) for mode in modes_of(table)[:: run.pick(6, 1)]]
    rates = [run.ber(keys_of(entry), entry.cn_db or 0, _LIMIT_FRAMES) for entry in limits]
    best = min(rates, key=lambda ber: ber.low)
    label = f"lowest BER of {len(limits)} modes, {table.removeprefix('limit-')} frames"
    frames = sum(ber.frames for ber in rates)
    yield Row(
        label, claims.over(TARGET_BER, "", None), Figure(best.value, best.low, best.high, frames)
    )
