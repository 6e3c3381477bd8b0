"""The LDPC decoder's clocks and size.

./run python benchmarks/ldpc_hardware.py [TABLE]
"""

from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.families import nr_code
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.runtime.scratch import scratch_folder

T2: dict[str, Any] = {"rate": "any", "iterations": 25}
NR: dict[str, Any] = {"standard": "nr", "lifting": "any", "iterations": 8}
T2_CODES = (("normal", "3/5"), ("short", "1/4"), ("short", "4/5"))
NR_CODES = ((1, 384, 13), (1, 384, 46))
LANES = (30, 45, 72, 90, 180)
_FRAMES = 3


def frame_clocks(source: Path, keys: dict[str, Any], code: LdpcCode) -> int:
    """What one more frame adds to a co-simulation without stalls, input and output included."""
    spans, config = [], LdpcConfig(**keys)
    for frames in (_FRAMES, _FRAMES + 1):
        noise = np.random.default_rng(0).integers(-9, 10, (frames, config.frame_bits(code)))
        job = make_job("ldpc-decoder", keys, None, {"llr": noise, **config.names_of(code)})
        vectors = make_vectors(job, 0, None, None)
        assert (vectors.expected.user["iterations"] == config.iterations).all()
        busy = job.core.busy_cycles(job.config)
        verdict = cosimulate(
            vectors, [source], source.stem, stall=0, reset_midstream=False, busy_cycles=busy
        )
        assert verdict.passed, verdict.failures
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    return round(spans[1] - spans[0])


@table("ldpc-clocks", "Code", "Clocks", "Coded Mbit/s", "Information Mbit/s")
def codes() -> Rows:
    """The LDPC decoder: clocks for a frame.

    Clocks from one frame to the next, and the rates that they give at 100 MHz. They are
    co-simulated without stalls on frames that take every iteration, and include input and output.
    T2's core has `rate=any iterations=25`, and NR's has `standard=nr lifting=any iterations=8`.
    Normal 3/5 has T2's longest program for its bits, and short 1/4 the most idle slots.
    """
    nr_codes = [nr_code(*sizes) for sizes in NR_CODES]
    t2_codes = [ldpc_code_of(FecCode(*names)) for names in T2_CODES]
    for keys, own in ((T2, t2_codes), (NR, nr_codes)):
        with scratch_folder() as folder:
            (source,) = goldcell.write_verilog("ldpc-decoder", out=folder / "rtl", **keys).files
            for code in own:
                clocks = frame_clocks(source, keys, code)
                rates = (f"{100 * bits / clocks:.1f}" for bits in (code.sent_bits, code.k))
                yield code, f"{clocks:,}", *rates


@table(
    "ldpc-lanes", "Lanes", "Gates", "Flip-flops", "RAM bits", "Clocks", "Coded Mbit/s at 100 MHz"
)
def lanes() -> Rows:
    """The LDPC decoder against its lanes.

    The core has `rate=any iterations=25`. Clocks are from one frame to the next for normal 3/5,
    which has the most edges.
    """
    (code,) = LdpcConfig(rate="3/5").ldpc_codes
    for count in LANES:
        keys = T2 | {"lanes": count}
        with scratch_folder() as folder:
            (source,) = goldcell.write_verilog("ldpc-decoder", out=folder / "rtl", **keys).files
            area = goldcell.area(dut=source, top=source.stem)
            clocks = frame_clocks(source, keys, code)
        sizes = (f"{n:,.0f}" for n in (area.gates, area.flip_flops, area.ram_bits, clocks))
        yield count, *sizes, f"{100 * code.n / clocks:.1f}"


if __name__ == "__main__":
    run_one_of(__doc__, codes, lanes)
