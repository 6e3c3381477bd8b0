"""The LDPC decoder's clocks and size.

./run python benchmarks/ldpc_hardware.py [TABLE]
"""

from pathlib import Path

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.runtime.scratch import scratch_folder

KEYS = {"rate": "any", "iterations": 25}
LANES = (30, 45, 90, 180)


def frame_clocks(source: Path, code: FecCode, lanes: int) -> int:
    """What one more frame adds to a co-simulation without stalls, input and output included."""
    spans = []
    for frames in (2, 3):
        noise = np.random.default_rng(0).integers(-9, 10, (frames, code.n_ldpc))
        arrays = {"llr": noise, "rate": code.rate, "frame": code.frame}
        job = make_job("ldpc-decoder", KEYS | {"lanes": lanes}, None, arrays)
        vectors = make_vectors(job, 0, None, None)
        assert (vectors.expected.user["iterations"] == KEYS["iterations"]).all()
        busy = job.core.busy_cycles(job.config)
        verdict = cosimulate(
            vectors, [source], source.stem, stall=0, reset_midstream=False, busy_cycles=busy
        )
        assert verdict.passed, verdict.failures
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    return round(spans[1] - spans[0])


@table("ldpc-clocks", "Code", "Clocks")
def codes() -> Rows:
    """The LDPC decoder: clocks for each code.

    Clocks from one frame to the next, with `rate=any` and 90 lanes. They are co-simulated without
    stalls at all 25 iterations, and include input and output.
    """
    config = LdpcConfig(**KEYS)
    with scratch_folder() as folder:
        (source,) = goldcell.write_verilog("ldpc-decoder", out=folder, **KEYS).files
        for code in config.codes:
            yield f"{code.frame} {code.rate}", f"{frame_clocks(source, code, config.lanes):,}"


@table(
    "ldpc-lanes", "Lanes", "Gates", "Flip-flops", "RAM bits", "Clocks", "Coded Mbit/s at 100 MHz"
)
def lanes() -> Rows:
    """The LDPC decoder against its lanes.

    The core has `rate=any iterations=25`. Clocks are from one frame to the next for the slowest
    code, normal 3/5. Only the core of 90 lanes has been routed.
    """
    code = FecCode("normal", "3/5")
    for count in LANES:
        with scratch_folder() as folder:
            (source,) = goldcell.write_verilog(
                "ldpc-decoder", out=folder, lanes=count, **KEYS
            ).files
            area = goldcell.area(dut=source, top=source.stem)
            clocks = frame_clocks(source, code, count)
        sizes = (f"{n:,.0f}" for n in (area.gates, area.flip_flops, area.ram_bits, clocks))
        yield count, *sizes, f"{100 * code.n_ldpc / clocks:.1f}"


if __name__ == "__main__":
    run_one_of(__doc__, codes, lanes)
