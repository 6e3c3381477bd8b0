"""The LDPC decoder's clocks and size, as the Markdown of docs/cores/ldpc-decoder.md.

    ./run python benchmarks/ldpc_hardware.py [codes|lanes]

codes: clocks from one frame to the next, for each T2 code on the any-rate core.
lanes: gates, RAM and the slowest normal code's clocks, against lanes.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from markdown_table import print_row

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.standards.fec_codes import FecCode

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


def codes(folder: str) -> None:
    config = LdpcConfig(**KEYS)
    (source,) = goldcell.write_verilog("ldpc-decoder", out=folder, **KEYS).files
    for code in config.codes:
        clocks = frame_clocks(source, code, config.lanes)
        print_row(f"{code.frame} {code.rate}", f"{clocks:,}", f"{code.n_ldpc / clocks:.3f}")


def lanes(folder: str) -> None:
    code = FecCode("normal", "3/5")
    for count in LANES:
        (source,) = goldcell.write_verilog("ldpc-decoder", out=folder, lanes=count, **KEYS).files
        area = goldcell.area(dut=source, top=source.stem)
        clocks = frame_clocks(source, code, count)
        sizes = (f"{n:,.0f}" for n in (area.gates, area.flip_flops, area.ram_bits, clocks))
        print_row(count, *sizes, f"{code.n_ldpc / clocks:.3f}")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (codes, lanes)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="codes")
    with tempfile.TemporaryDirectory() as scratch:
        tables[parser.parse_args().table](scratch)
