"""Remake dvbt/ from GNU Radio's transmissions: python tests/data/remake_dvbt.py REFERENCE_FOLDER

The folder holds ``cases/NAME/`` with ``config.json``, ``digests.json``, ``input.ts`` and
``stages.npz``.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from remake import HERE, save

ROWS_KEPT = {
    "dispersed": 48,
    "rs": 48,
    "outer_interleaved": 48,
    "inner_coded": 2,
    "bit_interleaved": 2,
    "cell_words": None,
    "carriers": 5,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    for case in sorted(parser.parse_args().reference.glob("cases/t-*")):
        stages = np.load(case / "stages.npz")
        digests = json.loads((case / "digests.json").read_text())
        words, cells = stages["cell_words"], stages["cells"]
        points = np.zeros(words.max() + 1, cells.dtype)
        points[words] = cells
        if not np.array_equal(points[words], cells):
            raise SystemExit(f"{case.name}: a word has more than one cell")
        arrays = {
            "config": json.dumps(json.loads((case / "config.json").read_text())),
            "digests": json.dumps({name: digests[name] for name in ("sha256", "shapes")}),
            "ts": np.fromfile(case / "input.ts", np.uint8).reshape(-1, 188),
            "points": points,
        }
        arrays |= {name: stages[name][:rows] for name, rows in ROWS_KEPT.items()}
        save(HERE / "dvbt" / f"{case.name}.npz", arrays)


if __name__ == "__main__":
    main()
