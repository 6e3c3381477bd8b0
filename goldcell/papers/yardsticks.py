"""Required C/N on AWGN from outside the four papers, to which the link itself is held."""

from collections.abc import Iterator

from goldcell.papers import claims
from goldcell.papers.claims import Row
from goldcell.papers.experiment import OTHERS, Experiment
from goldcell.papers.figures import Figure
from goldcell.papers.lab import Lab
from goldcell.papers.tabled_cn import (
    TARGET_BER,
    compared,
    entry_of,
    keys_of,
    modes_of,
    tolerance_db,
)
from goldcell.papers.variants import flooding

_LIMIT_FRAMES = 16
_DEEP_FRAMES = {"normal": 4000, "short": 16_000}


def tabled(lab: Lab, table: str, modulation: str, rate: str) -> Iterator[Row]:
    entry = entry_of(table, modulation, rate)
    yield from (rows := list(compared(lab, entry)))
    if entry.cn_db and entry.ber and rows[-1].figure.value < rows[-1].claim.low:
        # The source's own BER is too dear to search for. This shows on which side of it we are.
        edge, frames = (
            round(entry.cn_db - tolerance_db(entry), 2),
            _DEEP_FRAMES[entry.keys["frame"]],
        )
        ber = lab.ber(keys_of(entry), edge, frames, 8, [flooding])
        label = f"{modulation} {rate}, flooding, BER at {edge} dB"
        yield Row(label, claims.over(entry.ber, "", None), ber, check=True)


def bicm_limit(lab: Lab, table: str) -> Iterator[Row]:
    limits = [entry_of(*mode) for mode in modes_of(table)[:: lab.pick(6, 1)]]
    rates = [lab.ber(keys_of(entry), entry.cn_db or 0, _LIMIT_FRAMES) for entry in limits]
    best = min(rates, key=lambda ber: ber.low)
    label = f"lowest BER of {len(limits)} modes, {table.removeprefix('limit-')} frames"
    frames = sum(ber.frames for ber in rates)
    yield Row(
        label, claims.over(TARGET_BER, "", None), Figure(best.value, best.low, best.high, frames)
    )


EXPERIMENTS = [
    *(
        Experiment(
            f"guidelines-{frame}",
            OTHERS,
            f"ETSI TS 102 831 table {number}: required C/N on AWGN, {frame} frames",
            tabled,
            method="C/N for BER 1e-5, where the table has 1e-7: the genie-aided demapper, "
            "50 layered iterations.",
            quick=[(f"guidelines-{frame}", "16qam", "4/5")],
            full=modes_of(f"guidelines-{frame}"),
        )
        for frame, number in (("normal", 44), ("short", 45))
    ),
    Experiment(
        "single-pass",
        OTHERS,
        "erankavija/gf2: required C/N on AWGN with one exact pass",
        tabled,
        method="C/N for BER 1e-5, where the source has FER 1e-4: normal frames, exact LLRs, "
        "50 layered iterations.",
        quick=[("single-pass", "64qam", "3/4")],
        full=modes_of("single-pass"),
    ),
    Experiment(
        "bicm-limit",
        OTHERS,
        "no single pass works at the BICM limit of its mode",
        bicm_limit,
        method=f"{_LIMIT_FRAMES} frames of each mode on AWGN at its limit, with exact LLRs.",
        quick=[("limit-normal",), ("limit-short",)],
    ),
]
