"""Remake the signals of several PLPs: python tests/data/remake_multiplex.py REFERENCE_FOLDER

The folder has one for each of the DVB-T2 Common Simulation Platform's signals, with its
``signal.cs8``, ``config.json`` and streams.
"""

import argparse
import hashlib
import json
import lzma
from pathlib import Path

HERE = Path(__file__).parent / "t2-multiplex"
KEPT = ("everything-at-once", "frame-skipping", "two-frame-interleaving")


def run_of(folder, stream):
    """Enough to find the stream's range in a receiver's output, and to check it."""
    first, last = stream["first_whole_packet"], stream["last_whole_packet"]
    packets = (folder / stream["file"]).read_bytes()[188 * first : 188 * (last + 1)]
    return {"packets": last + 1 - first, "sha256": hashlib.sha256(packets).hexdigest()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    reference, cases = parser.parse_args().reference, {}
    for name in KEPT:
        folder = reference / name
        cases[name] = config = json.loads((folder / "config.json").read_text())
        del config["checked_by"], config["about"]
        for plp in config["plps"]:
            del plp["checked_by"]
            for stream in filter(None, (plp, plp.get("unmerged"))):
                stream["run"] = run_of(folder, stream)
        samples = (folder / "signal.cs8").read_bytes()
        (HERE / f"{name}.cs8.xz").write_bytes(lzma.compress(samples))
    (HERE / "cases.json").write_text(json.dumps(cases) + "\n")


if __name__ == "__main__":
    main()
