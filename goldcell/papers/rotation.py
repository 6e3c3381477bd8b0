"""The diversity thesis, section 3.4: what rotated constellations gain."""

from collections.abc import Iterator

from goldcell.papers import claims
from goldcell.papers.claims import Row
from goldcell.papers.experiment import DIVERSITY, Experiment
from goldcell.papers.lab import Lab
from goldcell.papers.tabled_cn import compared, entry_of, measured, modes_of


def rotation_gain(lab: Lab, table: str, modulation: str, rate: str) -> Iterator[Row]:
    rotated, plain = (entry_of(table, modulation, rate, rotation=r) for r in (True, False))
    yield from compared(lab, rotated)
    yield from compared(lab, plain)
    if plain.cn_db is not None and rotated.cn_db is not None:
        claim = claims.difference(round(plain.cn_db - rotated.cn_db, 1))
        yield Row(f"{modulation} {rate} gain", claim, measured(lab, plain) - measured(lab, rotated))


def _table(number: str, channel: str, *quick: tuple[str, str]) -> Experiment:
    return Experiment(
        f"table-{number}",
        DIVERSITY,
        f"table {number}: required C/N with and without rotation, on {channel}",
        rotation_gain,
        method="C/N for BER 1e-5: normal frames, the genie-aided demapper, 50 layered iterations.",
        quick=[(f"thesis-{number}", *mode) for mode in quick],
        full=modes_of(f"thesis-{number}"),
    )


EXPERIMENTS = [
    _table("3.2", "AWGN", ("256qam", "5/6")),
    _table("3.3", "P1", ("qpsk", "5/6")),
    _table("3.4", "20 % erasures", ("qpsk", "3/4"), ("16qam", "5/6")),
]
