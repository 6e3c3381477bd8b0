"""Clocks and size of the two back ends.

./run python benchmarks/backend_hardware.py [TABLE]
"""

import math
import warnings
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import UnusedElaboratable
from markdown_table import Rows, run_one_of, table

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
from goldcell.runtime.scratch import scratch_folder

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


def t2_clocks(source: Path, mode: T2Mode) -> tuple[int, int]:
    """The fourth block is the first to wait for a decoder that itself has a block ahead of it."""
    verdicts = []
    for blocks in (3, 4):
        noise = complex_noise(np.random.default_rng(0), (blocks, mode.cells_per_block), 1.0)
        arrays = {"y": noise, "h": 1, "noise_var": 0.05, **mode.to_keys()}
        verdict, taps = unstalled("t2-backend", source, arrays)
        assert (taps["decoder"].user["iterations"] == 25).all()
        verdicts.append(verdict)
    return added_clocks(*verdicts), verdict.latency_cycles


def t_clocks(source: Path, fft: str, modulation: str, rate: str) -> tuple[float, int]:
    """The longer run adds whole packets in whole symbols, so that neither port rounds it."""
    keys = {"fft": fft, "modulation": modulation, "rate": rate, "first_symbol": "even"}
    signal, verdicts = Signal(keys | {"hierarchy": "none", "priority": "hp"}), []
    added = math.lcm(signal.symbol_bits, ROW_BITS) // ROW_BITS
    for count in (40, 40 + added):
        rng = np.random.default_rng(0)
        packets, symbols = signal.packets(rng, count)
        bits = np.unpackbits(encode_outer(packets)["outer_interleaved"])
        arrays = {"y": signal.cells(rng, bits, symbols), "h": 1, "noise_var": 0.01, **keys}
        verdicts.append(unstalled("t-backend", source, arrays)[0])
    return added_clocks(*verdicts) / added, verdicts[0].latency_cycles


def sizes(core: str | None = None, **design: Any) -> list[float]:
    gates, fpga = (goldcell.area(core, target=target, **design) for target in ("gates", "ecp5"))
    return [gates.gates, gates.ram_bits, fpga.lut4, fpga.flip_flops, fpga.dsp, fpga.bram]


def stage_sizes(core: str, *shown_elsewhere: str) -> Rows:
    job, whole = make_job(core, {}), sizes(core)
    warnings.simplefilter("ignore", UnusedElaboratable)  # the chain itself is not built
    for name, component in job.core.component(job.config).stages.items():
        with scratch_folder() as folder:
            source = folder / f"{name}.v"
            source.write_text(to_verilog(component, name))
            own = sizes(dut=source, top=name)
        cells = ("" if name in shown_elsewhere else f"{size:,.0f}" for size in own)
        yield f"`{name}`", f"{100 * own[0] / whole[0]:.1f}", *cells
    yield "The whole, with its counters", 100, *(f"{size:,.0f}" for size in whole)


@table("t2-backend-clocks", "Mode", "Clocks for a block", "MHz for 7.6 Mcell/s", "Latency")
def t2() -> Rows:
    """The DVB-T2 back end's pace.

    Co-simulated without stalls, on blocks of noise that take all 25 iterations and then fail in
    BCH. At 256-QAM every rate is measured, and the table has the slowest and the fastest of each
    frame size. The latency is from a block's first cell to its first byte in an empty core, to the
    nearest thousand clocks.
    """
    with scratch_folder() as folder:
        (source,) = goldcell.write_verilog("t2-backend", out=folder / "rtl").files
        for _, modes in groupby(T2_MODES, lambda mode: (mode.modulation, mode.frame)):
            found = {mode: t2_clocks(source, mode) for mode in modes}
            for mode in dict.fromkeys(end(found, key=found.__getitem__) for end in (max, min)):
                clocks, latency = found[mode]
                needed = f"{MEGACELLS * clocks / mode.cells_per_block:.1f}"
                name = f"{mode.modulation} {mode.frame} {mode.rate}"
                yield name, f"{clocks:,}", needed, f"{round(latency, -3):,}"


@table("t-backend-clocks", "Mode", "Clocks for a packet", "MHz for 31.7 Mbit/s", "Latency")
def t() -> Rows:
    """The DVB-T back end's pace.

    Co-simulated without stalls. The latency is from the first cell to the first byte, for a signal
    that begins with a group of packets.
    """
    with scratch_folder() as folder:
        (source,) = goldcell.write_verilog("t-backend", out=folder / "rtl").files
        for mode in T_MODES:
            clocks, latency = t_clocks(source, *mode)
            needed = f"{T_MEGABITS * clocks / (8 * 188):.1f}"
            yield " ".join(mode), f"{clocks:,.0f}", needed, f"{latency:,}"


@table(
    "t2-backend-areas",
    "Stage",
    "% of the gates",
    "Gates",
    "RAM bits",
    "LUT4",
    "Flip-flops",
    "DSP",
    "Block RAM",
)
def t2_area() -> Rows:
    """The DVB-T2 back end's size.

    Each stage is synthesised alone, to gates and for an ECP5. An empty cell was not measured.
    """
    yield from stage_sizes("t2-backend")


@table(
    "t-backend-areas",
    "Stage",
    "% of the gates",
    "Gates",
    "RAM bits",
    "LUT4",
    "Flip-flops",
    "DSP",
    "Block RAM",
)
def t_area() -> Rows:
    """The DVB-T back end's size.

    Each stage is synthesised alone, to gates and for an ECP5. The last three have [the figures of
    their own cores](dvbt-decoder-areas.md), the descrambler with `hold=false`.
    """
    yield from stage_sizes("t-backend", "outer", "rs", "descrambler")


if __name__ == "__main__":
    run_one_of(__doc__, t2, t, t2_area, t_area)
