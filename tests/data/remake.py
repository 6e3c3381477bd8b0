"""Remake the GNU Radio test data from a full set: python tests/data/remake.py REFERENCE_FOLDER

The folder holds the output of gr-dtv: ``t2-bicm.json``, ``t2-bicm/*.npz`` and ``cells/*.npz``.
"""

import argparse
import json
import zipfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
BLOCKS_KEPT = {"normal": 1, "short": 2}
WHOLE_MODE = "short-16qam-35-rot.npz"


def save(path, arrays):
    """Like ``np.savez_compressed``, with no date in the file."""
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as file:
                np.save(file, array)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    reference = parser.parse_args().reference

    digests = json.loads((reference / "t2-bicm.json").read_text())
    (HERE / "t2-bicm.json").write_text(json.dumps(digests, indent=1) + "\n")
    save(HERE / "t2-bicm" / WHOLE_MODE, np.load(reference / "t2-bicm" / WHOLE_MODE))
    for path in sorted((reference / "cells").glob("*.npz")):
        arrays = np.load(path)
        kept = BLOCKS_KEPT[str(arrays["frame"])]
        save(HERE / "cells" / path.name, {k: v[:kept] if v.ndim else v for k, v in arrays.items()})


if __name__ == "__main__":
    main()
