"""Remake t2-ofdm/ from GNU Radio's transmissions: python tests/data/remake_ofdm.py REFERENCE_FOLDER

The folder holds ``cases/NAME/config.json`` and ``stages.npz``. Of each case's first T2 frame, only
the signs of I and Q are kept, as packed bits: those of ``time_interleaved[cell]``, and of
``carriers[symbol, carrier]`` and ``carriers_tx2``, whose ``shape`` is stored beside them.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from remake import HERE, save


def packed_signs(cells):
    return np.packbits(np.stack([cells.real, cells.imag], -1) < -1e-3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    for path in sorted(parser.parse_args().reference.glob("cases/t2-*/stages.npz")):
        stages, config = np.load(path), json.loads(path.with_name("config.json").read_text())
        cells = stages["time_interleaved"][0]
        arrays = {"config": json.dumps(config), "cells": len(cells)}
        arrays["time_interleaved"] = packed_signs(cells)
        for name in ("carriers", "carriers_tx2")[: 1 + config["miso"]]:
            frame = np.split(stages[name], config["frames"])[0]
            arrays |= {name: packed_signs(frame), "shape": frame.shape}
        save(HERE / "t2-ofdm" / f"{path.parent.name}.npz", arrays)


if __name__ == "__main__":
    main()
