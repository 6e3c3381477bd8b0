"""The diversity thesis's capacities and effective bits per cell."""

from collections.abc import Iterator

import numpy as np

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.refmodel.mapping.mimo.capacity import capacities, effective_bits_per_cell
from goldcell.refmodel.standards.fec_codes import NGH, T2, FecCode

_TABLE_4_1 = {5: ("2.06", "2.74", "33"), 10: ("3.46", "5.17", "49"), 20: ("6.66", "11.34", "70")}
_CODES = {
    **{rate: FecCode("short", rate, NGH) for rate in ("3/15", "5/15", "6/15")},
    "4/9": FecCode("short", "1/2", T2),
}
# By table and transmitters, and then by bits per channel use.
_EFFECTIVE_BITS = {
    ("5.3", 1): {
        2: "0.35 0.59 0.71 0.80",
        4: "0.7 1.18 1.43 1.59",
        6: "1.04 1.78 2.14 2.39",
        8: "1.39 2.37 2.86 2.18",
    },
    ("5.4", 2): {
        2: "0.32 0.54 0.65 0.72",
        4: "0.63 1.08 1.30 1.45",
        6: "0.95 1.61 1.95 2.17",
        8: "1.26 2.15 2.60 2.89",
    },
    ("5.5", 2): {4: "0.63 1.08 1.3 1.45", 8: "1.26 2.15 2.60 2.89"},
}


@experiment(
    "table-4.1",
    DIVERSITY,
    "table 4.1: the capacity of two independent links against one",
    method="The formula of `goldcell capacity`, for the identity matrix.",
)
def capacity(run: Run) -> Iterator[Row]:
    for cn_db, (siso, mimo, increase) in _TABLE_4_1.items():
        found = {name: float(bits) for name, bits in capacities(np.eye(2), cn_db).items()}
        for name, printed in (("siso", siso), ("mimo", mimo)):
            claim = claims.worked_out(printed, "bit/s/Hz")
            yield Row(f"{name} at {cn_db} dB", claim, Figure.of(found[name]))
        more = Figure.of(100 * (found["mimo"] / found["siso"] - 1))
        yield Row(f"increase at {cn_db} dB", claims.worked_out(increase, "%"), more)


@experiment(
    "effective-bits",
    DIVERSITY,
    "tables 5.3 to 5.5: effective bits per cell",
    method="From the codes' own lengths and the pilots of PP1, by bits per channel use.",
)
def effective_bits(run: Run) -> Iterator[Row]:
    for (number, transmitters), table in _EFFECTIVE_BITS.items():
        for bpcu, row in table.items():
            for (rate, code), printed in zip(_CODES.items(), row.split(), strict=True):
                bits = Figure.of(effective_bits_per_cell(bpcu, code, transmitters))
                yield Row(f"{number}, {bpcu} bits at {rate}", claims.worked_out(printed), bits)
