"""Remake signals/ from GNU Radio's transmissions: python tests/data/remake_signals.py FOLDER

The folder holds ``cases/NAME/``, each with ``config.json``, ``digests.json``, ``input.ts`` and
``iq.sigmf-data``. Every input is the start of one stream, so only the longest is kept.
"""

import argparse
import json
import lzma
from pathlib import Path

import numpy as np
from remake import HERE, save

WITH_SAMPLES = ("t-2k-16qam-23", "t2-1k-qpsk-12")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    folders = sorted(parser.parse_args().reference.glob("cases/*"))
    for name in WITH_SAMPLES:
        samples = np.fromfile(folders[0].parent / name / "iq.sigmf-data", "<i2")
        save(HERE / "signals" / f"{name}.npz", {"iq": samples})
    streams = [(folder / "input.ts").read_bytes() for folder in folders]
    longest = max(streams, key=len)
    assert all(map(longest.startswith, streams))
    (HERE / "signals" / "pattern.ts.xz").write_bytes(lzma.compress(longest, preset=9))
    cases = [
        json.dumps(folder.name)
        + ": "
        + json.dumps(
            {
                name: json.loads((folder / f"{name}.json").read_text())
                for name in ("config", "digests")
            }
            | {"packets": len(stream) // 188}
        )
        for folder, stream in zip(folders, streams, strict=True)
    ]
    (HERE / "signals" / "cases.json").write_text("{\n" + ",\n".join(cases) + "\n}\n")


if __name__ == "__main__":
    main()
