"""CPU time of the t2-encoder's stages, as ratios to their plain twins and to real time.

./run python benchmarks/encoder_speed.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from goldcell.refmodel.chains.t2_encoder.model import encode_ti_block
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.bch.spec import plain_bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode, plain_ldpc_encode
from goldcell.refmodel.interleave.t2_bit.interleaver import cell_words, plain_cell_words
from goldcell.refmodel.standards.t2_modes import T2Mode

MODE = T2Mode(frame="normal", rate="2/3", modulation="256qam")
BLOCKS = 16
REPEATS = 5
PEAK_CELLS_PER_SECOND = 7.6e6  # DVB-T2 in 8 MHz


def cpu_seconds(work: Callable[[], object]) -> float:
    """The best of several runs, which leaves out compiling."""
    runs = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        runs.append(time.process_time() - start)
    return min(runs)


def main() -> None:
    bits = np.random.default_rng(0).integers(0, 2, (BLOCKS, MODE.code.k_bch), np.uint8)
    stages = encode_ti_block(MODE, bits)
    megabits = stages["ldpc"].size / 1e6
    print(f"one TI block of {BLOCKS} {MODE.frame} {MODE.modulation} blocks, rate {MODE.rate}")

    for name, fast, plain, given in (
        ("bch", bch_encode, plain_bch_encode, (MODE.code, bits)),
        ("ldpc", ldpc_encode, plain_ldpc_encode, (MODE.code, stages["bch"])),
        ("cell_words", cell_words, plain_cell_words, (MODE, stages["ldpc"])),
    ):
        if not np.array_equal(plain(*given), stages[name]):
            raise SystemExit(f"{name} differs from its plain twin")
        seconds = cpu_seconds(partial(fast, *given))
        ratio = cpu_seconds(partial(plain, *given)) / seconds
        print(f"{name:11}{megabits / seconds:7,.0f} coded Mbit/s {ratio:6.1f} x its plain twin")

    seconds = cpu_seconds(partial(encode_ti_block, MODE, bits))
    ratio = stages["cells"].size / PEAK_CELLS_PER_SECOND / seconds
    print(f"{'all stages':11}{megabits / seconds:7,.0f} coded Mbit/s {ratio:6.1f} x real time")


if __name__ == "__main__":
    main()
