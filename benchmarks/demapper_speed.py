"""The 256-QAM and 32APSK models against komm's soft demodulator, in CPU time on one core.

    ./run python benchmarks/demapper_speed.py

goldcell goes from floating-point cells and fades to LLRs, with checks and quantising. komm has no
fades or Q delay, so it gets plain cells, in whichever size of batch suits it best.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import tracemalloc
from collections.abc import Callable

import komm
import numpy as np

from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.model import demap_arrays

CONFIG = DemapperConfig()
CN_DB = 23
APSK, APSK_CN_DB = DemapperConfig(modulation="32apsk", rate="3/4"), 16
BLOCK = 8100
REPEATS = 7


def received(blocks: int, config: DemapperConfig = CONFIG, cn_db: float = CN_DB) -> Arrays:
    arrays = Trial.draw(config.points, "rayleigh", 0, range(blocks), BLOCK, 0).received(cn_db)
    return {name: arrays[name] for name in ("y", "h", "noise_var")}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def komm_demodulator(config: DemapperConfig, cn_db: float, batch: int) -> Callable[[], object]:
    points = config.points.points
    constellation, labeling = komm.Constellation(points), komm.NaturalLabeling(config.points.bits)
    noise_var, rng = 10 ** (-cn_db / 10), np.random.default_rng(0)
    noise = rng.normal(0, np.sqrt(noise_var / 2), (2 * BLOCK, 2)) @ [1, 1j]
    batches = (rng.choice(points, 2 * BLOCK) + noise).reshape(-1, batch)
    return lambda: [labeling.marginalize(constellation.posteriors(y, noise_var)) for y in batches]


def speed(config: DemapperConfig, cn_db: float) -> None:
    cells = received(128, config, cn_db)
    demap_arrays(config, cells)
    peers = [komm_demodulator(config, cn_db, batch) for batch in (100, 300, 900, BLOCK)]
    ours, theirs = [], []
    for _ in range(REPEATS):
        ours.append(cells["y"].size / seconds(lambda: demap_arrays(config, cells)))
        theirs.append(2 * BLOCK / min(map(seconds, peers)))
    print(config.modulation)
    print(f"goldcell     {max(ours) / 1e6:7.2f} Mcell/s")
    print(f"komm {komm.__version__:8}{max(theirs) / 1e6:7.3f} Mcell/s")
    print(f"ratio        {max(ours) / max(theirs):7.0f}")


def memory() -> None:
    for blocks in (128, 1280):
        cells = received(blocks)
        tracemalloc.start()
        llr = demap_arrays(CONFIG, cells).arrays["llr"]
        beyond = tracemalloc.get_traced_memory()[1] - llr.nbytes
        tracemalloc.stop()
        print(f"{len(llr):>10,} cells: {beyond / 1e6:.2f} MB at peak beyond input and output")


if __name__ == "__main__":
    speed(CONFIG, CN_DB)
    speed(APSK, APSK_CN_DB)
    memory()
