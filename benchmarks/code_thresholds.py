"""The C/N that the standards' codes need, beside published figures. Runs resume from build/codes.

./run python benchmarks/code_thresholds.py [TABLE]
"""

from typing import Any

from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.link.coded import CodedLinkConfig
from goldcell.link.published import entries_for
from goldcell.refmodel.base.losses import bisect
from goldcell.refmodel.interleave.bicm.interleaver import modes_of, size_name
from goldcell.refmodel.mapping.points.capacity import KINDS, CapacityDraws
from goldcell.refmodel.standards.fec_codes import S2, S2X

FLOATING = {"demapper.kind": "exact", "decoder.kind": "float", "decoder.iterations": 50}
SHARED = {"out": "build/codes", "workers": 1}
HUAWEI = [(2, 128, "1/5", -3.918), (2, 128, "2/3", 3.284), (1, 384, "8/9", 6.119)]


def required(**keys: Any) -> tuple[float, str, int]:
    result = goldcell.ber(**FLOATING, **SHARED, **keys)
    assert result.required_cn_db is not None, keys
    figure = f"{result.required_cn_db:.2f} ± {result.uncertainty_db:.2f}"
    return result.required_cn_db, figure, result.frames


def limit_db(link: CodedLinkConfig) -> float:
    draws = CapacityDraws(link.constellation, "awgn", 0, 1 << 14, 1)
    bits = link.constellation.bits * link.ldpc_code.k / link.ldpc_code.n

    def carries(cn_db: float) -> bool:
        return bool(draws.capacities(cn_db)[KINDS.index("bit_wise")].mean() >= bits)

    return sum(bisect(carries, -8, 24, 1 / 256)) / 2


@table("nr-thresholds", "Graph", "z", "Rate", "Es/N0 (dB)", "Frames", "Huawei", "Difference")
def nr() -> Rows:
    """5G NR: the Es/N0 for a block error rate of 0.01.

    QPSK on AWGN, with exact LLRs and 50 layered sum-product iterations, and its 95 % interval.
    A block is wrong if any of its 10 z or 22 z message bits is. Huawei's reference figures are
    those quoted in OpenAirInterface's description of its decoder, which names no iteration count.
    """
    for graph, lifting, rate, published in HUAWEI:
        code = {"standard": "nr", "base_graph": graph, "lifting": lifting, "rate": rate}
        cn_db, figure, frames = required(target_fer=0.01, precision=0.03, **code)
        yield graph, lifting, rate, figure, frames, f"{published:.2f}", f"{cn_db - published:+.2f}"


@table(
    "s2-thresholds",
    *("Standard", "Mode", "Es/N0 (dB)", "Frames", "Limit", "Above it", "Published", "Difference"),
)
def s2() -> Rows:
    """DVB-S2 and S2X: the Es/N0 that each mode needs.

    At BER 1e-4 after LDPC on AWGN, with exact LLRs, the standard's bit interleaver and 50 layered
    sum-product iterations, and its 95 % interval. The limit is where the bit-wise capacity of the
    points equals the LDPC code's rate, to about 0.02 dB. The standards publish figures for normal
    frames and quasi error-free reception, which is a stricter target than this one.
    """
    for mode in modes_of(S2X):
        standard, (frame, rate, rings) = S2 if mode in modes_of(S2) else S2X, mode
        keys = {"standard": standard, "frame": frame, "rate": rate, "modulation": size_name(rings)}
        link = CodedLinkConfig.from_keys(keys | FLOATING)
        cn_db, figure, frames = required(target_ber=1e-4, precision=0.08, **keys)
        limit, published = limit_db(link), [x.cn_db or 0 for x in entries_for(link.to_keys())]
        beside = [text for x in published for text in (f"{x:.2f}", f"{cn_db - x:+.2f}")]
        yield (
            *(standard, f"{frame} {rings} {rate}", figure, frames),
            *(f"{limit:.2f}", f"{cn_db - limit:.2f}", *(beside or ["", ""])),
        )


if __name__ == "__main__":
    run_one_of(__doc__, nr, s2)
