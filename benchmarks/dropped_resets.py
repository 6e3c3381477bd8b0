"""Drop each reset of each core in turn, and see whether the default vectors catch it.

./run python benchmarks/dropped_resets.py ["CORE key=value ..." ...]

One that Verilator misses and that is not proved redundant goes to Icarus, which starts it as X.
The exit status is 1 if that misses it too, and the output then says what to do.
"""

import argparse
import os
import sys

from markdown_table import Rows, table

from goldcell.api.coverage import plan_of
from goldcell.api.job import Job, make_job
from goldcell.api.options import SEED
from goldcell.api.stored_sets import opening_model
from goldcell.api.write_vectors import make_vectors
from goldcell.api.write_verilog import Rtl
from goldcell.cocotb_tests.coverage.mutation import mutant_sources, try_dropped_resets
from goldcell.cocotb_tests.coverage.player import WRAPPER, Plan
from goldcell.cocotb_tests.passes import plan_runs
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.cores import core_names, find_core
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.workers import usable_cores
from goldcell.synth.dropped_resets import with_dropped_resets
from goldcell.synth.netlist import Netlist
from goldcell.vectors.sets.openings import opening_at
from goldcell.vectors.sets.vector_set import VectorSet

COLUMNS = "Core", "Resets", "Caught", "Redundant", "Caught only on Icarus", "Left", "CPU s"
NONE = -1
CORES_WITHIN_GLUE = "u_parity.u_trial.u_symbols", "u_parity.u_trial.u_bits"
ADVICE = """
Each reset under "Left" needs one of these. Ask what a wrong value there does to the first frames.
- It can spoil or delay a word: put the input that shows that at the start of the stimulus, or at
  the first frame of a rare kind (flagged, or of an odd length). Passes start there from power-up.
- It is always overwritten or masked before use: make the signal reset_less, and check with
  `goldcell cosim --sim icarus` that no X leaks.
- It is harmless but would leak an X: clear or mask it by a signal whose reset is needed, such as
  the start of a frame, and make it reset_less.
A name that ends in [N] is a part of a signal, which Yosys split off for its different enable."""


def judged_alone(job: Job) -> list[str]:
    """The instances in a chain that are cores of the catalogue, and so have rows of their own."""
    if not job.core.stages:
        return []
    catalogue, paths = [*map(find_core, core_names())], [*CORES_WITHIN_GLUE]
    for (name, own), stage in zip(job.config.stages.items(), job.core.stages, strict=True):
        if any(stage is core for core in catalogue):
            has_bypass = job.config.ports[name].gives != own.output_layout
            paths.append(f"u_{name}.u_core" if has_bypass else f"u_{name}")
    return paths


def power_up_pieces(plan: Plan) -> list[VectorSet]:
    """The first frames of each pass that `cosim` starts from power-up on Icarus."""
    options = {"stall": 0, "seed": plan.seed, "idle_limit": 1, "stop_early": True}
    runs = plan_runs(
        plan.vector_set, plan.openings, reset_midstream=False, two_state=False, **options
    )
    start = opening_at(plan.vector_set, 0, opening_model(plan.vector_set))
    later = (plan.openings[run.passes[0].opening - 1].vectors for run in runs[1:])
    return [start.vectors if start else plan.vector_set, *later]


def caught_on_icarus(plan: Plan, rtl: Rtl, numbers: list[int], spared: list[str]) -> set[int]:
    caught: set[int] = set()
    if not numbers:
        return caught
    options = {"stall": 0, "reset_midstream": False, "busy_cycles": plan.busy_cycles}
    with scratch_folder() as folder:
        switched, places = with_dropped_resets(Netlist(rtl.text(None), rtl.top, folder), spared)

        def passes(vectors: VectorSet, number: int) -> bool:
            sources = mutant_sources(plan, rtl.top, switched, len(places), number)
            for name, text in sources.items():
                (folder / name).write_text(text)
            files = [folder / name for name in sources]
            return cosimulate(vectors, files, WRAPPER, sim="icarus", **options).passed

        for piece in power_up_pieces(plan):
            failing = {n for n in numbers if n not in caught and not passes(piece, n)}
            # A piece may end where a core keeps words back. `cosim` stops short of that.
            if failing and passes(piece, NONE):
                caught |= failing
    return caught


@table("dropped-resets", *COLUMNS)
def resets(lines: list[str], workers: int) -> Rows:
    """Dropped resets against the default vectors.

    Each register of a core goes without its reset in turn. The bench on Verilator catches that,
    or a proof shows the reset redundant. The rest go to Icarus, which starts them as X. A back end
    leaves out the registers inside those stages that are cores, and have their own rows. An empty
    cell was not measured.
    """
    for line in lines:
        start, (core, *keys) = sum(os.times()[:4]), line.split()
        job = make_job(core, dict(key.split("=") for key in keys))
        rtl, plan = Rtl.of(job), plan_of(job, make_vectors(job, SEED, None, None), SEED)
        verilog, spared = rtl.text(None), judged_alone(job)
        trials = try_dropped_resets(plan, verilog, rtl.top, workers, lambda _: None, spared)
        caught, proved = sum(bool(x.fault) for x in trials), sum(bool(x.proof) for x in trials)
        missed = [number for number, x in enumerate(trials) if not x.fault and not x.proof]
        late = caught_on_icarus(plan, rtl, missed, spared)
        groups = sorted(late), [number for number in missed if number not in late]
        names = (", ".join(f"`{trials[n].place['signal']}`" for n in own) or 0 for own in groups)
        seconds = round(sum(os.times()[:4]) - start)
        yield (f"`{line}`", len(trials), caught, proved, *names, seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="default: every core that has RTL")
    parser.add_argument("--workers", type=int, default=usable_cores())
    options, status = parser.parse_args(), 0

    lines = options.cores or [name for name in core_names() if find_core(name).component]
    for row in resets.printed(resets.measure(lines, options.workers)):
        resets.update(row)
        status |= bool(row[COLUMNS.index("Left")])
    if status:
        print(ADVICE, file=sys.stderr)
    return status


if __name__ == "__main__":
    raise SystemExit(main())
