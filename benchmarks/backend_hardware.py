"""Clocks and size of the two back ends, as Markdown.

    ./run python benchmarks/backend_hardware.py [t2|t|t2-area|t-area]

t2: clocks from one FEC block to the next, and the latency, when every block takes all iterations.
t: clocks for each packet, and the latency.
t2-area, t-area: each stage synthesised alone.
"""

import argparse
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import UnusedElaboratable
from markdown_table import print_row

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests.result import CosimResult
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.chains.t_backend.stimulus import Signal
from goldcell.refmodel.chains.t_encoder.model import encode_outer
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode
from goldcell.rtl.verilog import to_verilog

MEGACELLS, T_MEGABITS, ROW_BITS = 7.6, 31.7, 8 * 204
T2_MODES = [T2Mode(frame=frame, rate=rate) for frame in RATES for rate in RATES[frame]]
T2_MODES += [T2Mode(rate="3/5", modulation=name) for name in ("64qam", "16qam", "qpsk")]
T_MODES = [("8k", "64qam", "7/8"), ("8k", "64qam", "2/3"), ("8k", "qpsk", "1/2")]
T_MODES += [("2k", "64qam", "7/8"), ("2k", "qpsk", "1/2")]


def unstalled(core: str, source: Path, arrays: dict[str, Any]) -> tuple[CosimResult, Any]:
    job = make_job(core, {}, None, arrays)
    vectors, busy = make_vectors(job, 0, None, None), job.core.busy_cycles(job.config)
    verdict = cosimulate(
        vectors, [source], source.stem, stall=0, reset_midstream=False, busy_cycles=busy
    )
    assert verdict.passed, verdict.failures
    return verdict, vectors.taps


def added_clocks(shorter: CosimResult, longer: CosimResult) -> int:
    first, second = (x.cycles_per_word * (x.words - 1) for x in (shorter, longer))
    return round(second - first)


def t2(folder: Path) -> None:
    """The fourth block is the first to wait for a decoder that itself has a block ahead of it."""
    (source,) = goldcell.write_verilog("t2-backend", out=folder).files
    for mode in T2_MODES:
        verdicts = []
        for blocks in (3, 4):
            noise = complex_noise(np.random.default_rng(0), (blocks, mode.cells_per_block), 1.0)
            arrays = {"y": noise, "h": 1, "noise_var": 0.05, **mode.to_keys()}
            verdict, taps = unstalled("t2-backend", source, arrays)
            assert (taps["decoder"].user["iterations"] == 25).all()
            verdicts.append(verdict)
        clocks = added_clocks(*verdicts)
        needed = f"{MEGACELLS * clocks / mode.cells_per_block:.1f}"
        name = f"{mode.modulation} {mode.frame} {mode.rate}"
        print_row(name, f"{clocks:,}", needed, f"{verdict.latency_cycles:,}")


def t(folder: Path) -> None:
    """The longer run adds whole packets in whole symbols, so that neither port rounds it."""
    (source,) = goldcell.write_verilog("t-backend", out=folder).files
    for fft, modulation, rate in T_MODES:
        keys = {"fft": fft, "modulation": modulation, "rate": rate, "first_symbol": "even"}
        signal, verdicts = Signal(keys | {"hierarchy": "none", "priority": "hp"}), []
        added = math.lcm(signal.symbol_bits, ROW_BITS) // ROW_BITS
        for count in (40, 40 + added):
            rng = np.random.default_rng(0)
            packets, symbols = signal.packets(rng, count)
            bits = np.unpackbits(encode_outer(packets)["outer_interleaved"])
            arrays = {"y": signal.cells(rng, bits, symbols), "h": 1, "noise_var": 0.01, **keys}
            verdicts.append(unstalled("t-backend", source, arrays)[0])
        per_bit = added_clocks(*verdicts) / (8 * 188 * added)
        figures = f"{8 * 188 * per_bit:,.0f}", f"{T_MEGABITS * per_bit:.1f}"
        print_row(f"{fft} {modulation} {rate}", *figures, f"{verdicts[0].latency_cycles:,}")


def area(core: str, folder: Path) -> None:
    job = make_job(core, {})
    warnings.simplefilter("ignore", UnusedElaboratable)  # the chain itself is not built
    for name, component in job.core.component(job.config).stages.items():
        source = folder / f"{name}.v"
        source.write_text(to_verilog(component, name))
        gates, fpga = (goldcell.area(dut=source, top=name, target=x) for x in ("gates", "ecp5"))
        sizes = gates.gates, gates.ram_bits, fpga.lut4, fpga.flip_flops, fpga.dsp, fpga.bram
        print_row(name, *(f"{size:,.0f}" for size in sizes))


if __name__ == "__main__":
    tables = {
        "t2": t2,
        "t": t,
        "t2-area": lambda folder: area("t2-backend", folder),
        "t-area": lambda folder: area("t-backend", folder),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables, nargs="?", default="t2")
    with tempfile.TemporaryDirectory() as scratch:
        tables[parser.parse_args().table](Path(scratch))
