"""Clock cycles per CPU second in bulk mode, as a ratio to a bench that wakes Python on each clock.

    ./run python benchmarks/cosim_speed.py [--sim NAME] [key=value ...]

Both benches check the same demapper, built with the same compiler options, under the same chance
of a stall. Each is timed on a short stream and on a long one, and the difference is taken, which
leaves out building and starting. CPU time includes the simulator's process and goldcell's own.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import goldcell
from goldcell.api.job import make_job
from goldcell.api.options import SEED, STALL
from goldcell.api.write_vectors import make_vectors
from goldcell.cocotb_tests import cocotb_setup
from goldcell.cocotb_tests.bench_source import port_widths
from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.cocotb_tests.simulators import Job, find_simulator, install_program
from goldcell.runtime.scratch import scratch_folder, write_files
from goldcell.vectors.sets.vector_set import VectorSet, vector_files

PER_CLOCK = Path(__file__).with_name("per_clock_bench.py")
REPEATS = 3
# Words in the short and the long stream. Verilator optimises only from 20,000 words.
WORDS = {
    "verilator": {"bulk": (25_000, 1_000_000), "per-clock": (1_000, 50_000)},
    "icarus": {"bulk": (500, 5_000), "per-clock": (500, 10_000)},
}

Bench = Callable[[VectorSet, Path, str], int]
"""Checks a core on a simulator, and returns the cycles that it took."""


def bulk(vectors: VectorSet, source: Path, sim: str) -> int:
    result = cosimulate(vectors, [source], source.stem, sim=sim, stall=STALL)
    if not result.passed:
        raise SystemExit("\n".join(result.failures))
    return result.cycles


def per_clock(vectors: VectorSet, source: Path, sim: str) -> int:
    top, simulator = source.stem, find_simulator(sim)
    ports = port_widths(vectors.input_layout, vectors.output_layout)
    public = "".join(f'public_flat_rw -module "{top}" -var "{port}"\n' for port in ports)
    extras = {"ports.vlt": f"`verilator_config\n{public}".encode(), "t.v": b"`timescale 1ns/1ps\n"}
    job = Job(read_design([source], top), top, extras, long_run=True)
    plan = json.dumps({"stall": STALL}).encode()
    with scratch_folder() as folder:
        write_files(folder, vector_files(vectors))
        write_files(folder, {PER_CLOCK.name: PER_CLOCK.read_bytes(), "plan.json": plan})
        install_program(folder, simulator.build(job, lambda _: None))
        done = subprocess.run(
            simulator.command(None, "random", SEED),
            cwd=folder,
            env=cocotb_setup.prepare(folder, top, PER_CLOCK.stem),
            capture_output=True,
            text=True,
        )
        if not (folder / "cycles.txt").exists():
            raise SystemExit(f"the per-clock bench failed:\n{done.stdout}{done.stderr}")
        return int((folder / "cycles.txt").read_text())


def cpu_seconds() -> float:
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def best_run(bench: Bench, vectors: VectorSet, source: Path, sim: str) -> tuple[float, int]:
    """Seconds and cycles. Taking the best also drops a run that had to build."""
    runs = []
    for _ in range(REPEATS):
        start = cpu_seconds()
        cycles = bench(vectors, source, sim)
        runs.append((cpu_seconds() - start, cycles))
    return min(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("keys", nargs="*", default=["modulation=qpsk"], metavar="key=value")
    parser.add_argument("--sim", choices=WORDS, help="default: both")
    arguments = parser.parse_args()
    keys = dict(word.split("=", 1) for word in arguments.keys)
    job = make_job("demapper", keys)

    print(f"demapper {' '.join(arguments.keys)}, stall {STALL}; cycles per CPU second")
    with tempfile.TemporaryDirectory() as folder:
        (source,) = goldcell.write_verilog("demapper", out=folder, **keys).files
        for sim in [arguments.sim] if arguments.sim else WORDS:
            rates = {}
            for name, bench in (("bulk", bulk), ("per-clock", per_clock)):
                streams = (make_vectors(job, SEED, words, None) for words in WORDS[sim][name])
                short, long = (best_run(bench, vectors, source, sim) for vectors in streams)
                rates[name] = (long[1] - short[1]) / (long[0] - short[0])
            figures = "".join(f"  {name} {rate:9,.0f}" for name, rate in rates.items())
            print(f"{sim:10}{figures}  ratio {rates['bulk'] / rates['per-clock']:.1f}")


if __name__ == "__main__":
    main()
