"""A sweep of the demapper's word lengths through goldcell.model, against another checkout.

    ./run python benchmarks/model_sweep.py OTHER_CHECKOUT

Each sweep has a new process, in which every config is new, and the checkouts take turns. The time
is CPU time, without imports. A first call on one block loads numba, and the first round, which may
compile kernels, is left out.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

BLOCKS, BLOCK_CELLS, ROUNDS = 100, 8100, 3
LLR_BITS, INPUT_BITS = (4, 5, 6, 7), (11, 12)


def sweep() -> float:
    import numpy as np

    import goldcell

    y, h = np.random.default_rng(1).normal(0, 0.5**0.5, (2, BLOCKS, BLOCK_CELLS, 2)) @ [1, 1j]
    cells = {"y": h * y, "h": h, "noise_var": 0.005}
    goldcell.model("demapper", {**cells, "y": y[:1], "h": h[:1]}, llr_bits=3)
    start = time.process_time()
    for llr_bits in LLR_BITS:
        for input_bits in INPUT_BITS:
            goldcell.model("demapper", cells, llr_bits=llr_bits, input_bits=input_bits)
    return time.process_time() - start


def sweep_in(checkout: Path) -> float:
    env = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, __file__, "--sweep"], env=env))


def main() -> None:
    checkouts = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    rounds = [[sweep_in(checkout) for checkout in checkouts] for _ in range(ROUNDS + 1)][1:]
    for ours, other in rounds:
        print(f"this checkout {ours:.3f} s, the other {other:.3f} s")
    print(f"median ratio {statistics.median(ours / other for ours, other in rounds):.2f}")


if __name__ == "__main__":
    print(sweep()) if sys.argv[1:] == ["--sweep"] else main()
