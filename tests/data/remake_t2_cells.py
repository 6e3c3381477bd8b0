"""Remake t2-cells/ from GNU Radio's transmissions: python tests/data/remake_t2_cells.py FOLDER

The folder holds ``cases/NAME/`` with ``config.json``, ``input.ts`` and ``stages.npz``.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from remake import HERE, save

MOST_BLOCKS = 4


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    for path in sorted(parser.parse_args().reference.glob("cases/t2-*/stages.npz")):
        stages, config = np.load(path), json.loads((path.parent / "config.json").read_text())
        each, spare = divmod(config["fec_blocks"], config["ti_blocks"])
        sizes = [each] * (config["ti_blocks"] - spare) + [each + 1] * spare
        sizes = np.array(sizes)[np.cumsum(sizes) <= MOST_BLOCKS]
        frames = np.packbits(stages["bbframe"][: sizes.sum()], axis=1)
        cells = stages["time_interleaved"][0, : sizes.sum() * stages["cells"].shape[1]]
        levels, places = np.unique(cells.view(np.float32).round(5), return_inverse=True)
        ts = np.fromfile(path.parent / "input.ts", np.uint8).reshape(-1, 188)
        arrays = {
            "config": json.dumps(config),
            "ts": ts[: frames.size // 187 + 1],
            "bbframe": frames,
            "ti_blocks": sizes,
            "levels": levels,
            "time_interleaved": places.astype(np.uint16),
        }
        save(HERE / "t2-cells" / f"{path.parent.name}.npz", arrays)


if __name__ == "__main__":
    main()
