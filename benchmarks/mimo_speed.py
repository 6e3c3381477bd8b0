"""The MIMO demapper's sliced model against its full search, in CPU time on one core.

./run python benchmarks/mimo_speed.py [TABLE]
"""

import time
from typing import Any

from markdown_table import Rows, run_one_of, table

from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial
from goldcell.refmodel.mapping.mimo.model import demap_arrays

BLOCKS, CN_DB, REPEATS = 64, 12, 25
DESIGNS: list[dict[str, Any]] = [
    {},
    {"search": "full"},
    {"search": "full", "metric": "four-parameter"},
]


def seconds(config: MimoDemapperConfig, cells: Arrays) -> float:
    start = time.process_time()
    demap_arrays(config, cells)
    return time.process_time() - start


@table("mimo-speed", "Bits", "Sliced", "Full, Euclidean", "Full, four-parameter")
def speed() -> Rows:
    """Speed of the MIMO demapper's model.

    Million channel uses a second of CPU time on one core, from floating-point input, with checks
    and quantising. Both searches are vectorised. They take turns, and each counts its best. In
    brackets is how much faster the sliced search is.
    """
    for bpcu in (8, 10):
        configs = [MimoDemapperConfig(bpcu=bpcu, **keys) for keys in DESIGNS]
        cells = MimoTrial(configs[0], MimoConditions(), BLOCKS, 0).received(CN_DB)
        turns = [[seconds(config, cells) for config in configs] for _ in range(REPEATS)]
        sliced, *full = (len(cells["y"]) / min(own) / 1e6 for own in zip(*turns, strict=True))
        others = (f"{rate:.2f} ({sliced / rate:.1f} times)" for rate in full)
        yield bpcu, f"{sliced:.2f}", *others


if __name__ == "__main__":
    run_one_of(__doc__, speed)
