"""A sweep of the demapper's word lengths through goldcell.model, against another checkout.

    ./run python benchmarks/model_sweep.py OTHER_CHECKOUT

The cells are rotated 256-QAM in Rayleigh fading, at a C/N of 23 dB.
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
NOISE_VAR = 0.005
LLR_BITS, INPUT_BITS = (4, 5, 6, 7), (11, 12)


def sweep() -> float:
    import numpy as np

    import goldcell

    rng, shape = np.random.default_rng(1), (BLOCKS, BLOCK_CELLS)
    sent = goldcell.model("t2-mapper", {"words": rng.integers(0, 256, shape)}).arrays["cells"]
    h, noise = rng.normal(0, 0.5**0.5, (2, *shape, 2)) @ [1, 1j]
    y = h * sent + NOISE_VAR**0.5 * noise
    cells = {"y": y, "h": h, "noise_var": NOISE_VAR}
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
