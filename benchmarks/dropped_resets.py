"""Drop each reset of each core in turn, and see whether the default vectors catch it.

./run python benchmarks/dropped_resets.py ["CORE key=value ..." ...]

The exit status is 1 if one is neither caught nor proved redundant.
"""

import argparse
import os

from goldcell.api.coverage import plan_of
from goldcell.api.job import make_job
from goldcell.api.options import SEED
from goldcell.api.write_vectors import make_vectors
from goldcell.api.write_verilog import Rtl
from goldcell.cocotb_tests.coverage.mutation import try_dropped_resets
from goldcell.cores import core_names, find_core
from goldcell.runtime.workers import usable_cores


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="default: every core that has RTL")
    parser.add_argument("--workers", type=int, default=usable_cores())
    options, status = parser.parse_args(), 0

    print("| Core | Resets | Caught | Redundant | Neither | CPU s |\n|---|---|---|---|---|---|")
    for line in options.cores or [name for name in core_names() if find_core(name).component]:
        start, (core, *keys) = sum(os.times()[:4]), line.split()
        job = make_job(core, dict(key.split("=") for key in keys))
        rtl, plan = Rtl.of(job), plan_of(job, make_vectors(job, SEED, None, None), SEED)
        trials = try_dropped_resets(plan, rtl.text(None), rtl.top, options.workers, lambda _: None)
        caught, proved = sum(bool(x.fault) for x in trials), sum(bool(x.proof) for x in trials)
        left = [f"`{x.place['signal']}`" for x in trials if not x.fault and not x.proof]
        seconds = round(sum(os.times()[:4]) - start)
        cells = f"`{line}`", len(trials), caught, proved, ", ".join(left) or 0, seconds
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        status |= bool(left)
    return status


if __name__ == "__main__":
    raise SystemExit(main())
