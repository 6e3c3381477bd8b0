"""Signals of several PLPs from another transmitter: python benchmarks/multiplexes.py FOLDER

FOLDER has one for each signal of the DVB-T2 Common Simulation Platform, with its ``signal.cs8``,
``config.json`` and streams. The impairments are those of the tests.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import Rows, print_row, table
from signal_speed import GOLDCELL, finished

import goldcell

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import multiplexes as mux
from support import signal_impairments as air

Config = dict[str, Any]

MARGIN_DB, CARRIERS_OFF, ECHO_SAMPLES, ECHO_DB, DRAWS = 3, 7.3, 32, -6, 3
_GUARDS = {"1/8": 256, "1/32": 64}
_FREE_BEFORE_1_3_1 = ("l1_post_scrambled", "t2_base_lite", "fef_length_msb")


def wanted(folder: Path, stream: Config) -> bytes:
    first, last = stream["first_whole_packet"], stream["last_whole_packet"]
    return (folder / stream["file"]).read_bytes()[188 * first : 188 * (last + 1)]


def gives(folder: Path, plp: Config, samples: Any) -> bool:
    received = mux.receive(samples, plp=plp["id"])[1][plp["id"]]
    return wanted(folder, plp) in received.tobytes()


@cache
def threshold(modulation: str, rate: str, rotation: bool, guard: str) -> float:
    link = {"fft": "2k", "guard": guard, "frame": "short", "data_symbols": 20, "channel": "echo"}
    link |= {"modulation": modulation, "rate": rate, "rotation": rotation}
    link |= {"echo_delay": ECHO_SAMPLES / _GUARDS[guard], "echo_level_db": ECHO_DB}
    found = goldcell.ber(config=link, target_ber=1e-4, precision=0.3, frames=64, workers=1)
    return float(found.required_cn_db or found.points[-1]["cn_db"])


def on_air(config: Config, plp: Config, samples: Any, seed: int) -> tuple[float, Any]:
    needed = [
        p for p in config["plps"] if p["id"] in (plp["id"], plp.get("merged_with_common_plp"))
    ]
    modes = [(p["modulation"], p["rate"], p["rotated"]) for p in needed]
    cn_db = MARGIN_DB + max(threshold(*mode, config["guard"]) for mode in modes)
    gain = 10 ** (ECHO_DB / 20) * np.exp(2j * seed)
    samples = air.shifted(air.with_echo(samples, ECHO_SAMPLES, gain), CARRIERS_OFF / 2048)
    return cn_db, air.with_noise(samples, air.noise_for(cn_db, config, 1705), seed)


def rtl_agrees(folder: Path, plp: Config, samples: Any) -> bool:
    mux.receive(samples, plp=plp["id"], merge=False, dump="dump")
    model = goldcell.model("bb-deframer", "dump/bb-deframer.npz").arrays["packets"]
    is_right = wanted(folder, plp.get("unmerged", plp)) in model.tobytes()
    return is_right and goldcell.cosim("bb-deframer", "dump/bb-deframer.npz").passed


def same_l1(folder: Path, config: Config, samples: Any) -> bool:
    keys, streams = mux.keys_like(config), {}
    for plp in config["plps"]:
        if plp["null_packet_deletion"]:
            own = {"block_counts": None, "null_deletion": True, "bit_rate": plp["ts_bit_rate"]}
            keys[f"plp{plp['id']}"] |= own
        if plp["type"] != "common":
            streams[plp["id"]] = air.read_packets(folder / plp["file"])
    ours, theirs = mux.signalled(mux.transmit(streams, **keys)), mux.signalled(samples)
    for values in (values for frame in ours + theirs for values in frame):
        for name in _FREE_BEFORE_1_3_1:
            values.pop(name, None)
    return len(theirs) == config["frames"] and bool(ours[-len(theirs) :] == theirs)


@table(
    "multiplexes",
    "Signal",
    "PLPs",
    "Clean",
    "On the air",
    "C/N, dB",
    "Deframer's RTL",
    "L1 of `tx`",
)
def multiplexes(reference: Path) -> Rows:
    """Another transmitter's PLPs.

    The signals are from the DVB-T2 Common Simulation Platform. The columns count the PLPs that
    `rx` gives byte for byte. On the air, the carrier is 7.3 carriers off, and an echo is 6 dB down
    and 32 samples late. The noise is 3 dB above the threshold of the PLP or of its common PLP,
    whichever is higher. That is BER 1e-4 in `goldcell ber` with the
    channel known, from 64 frames a point. Each PLP must pass three draws of the noise.
    The RTL must equal the model on the PLP's BB frames. `tx` gets the same streams and settings,
    and must give every field of L1 in every frame, but for reserved bits and the two static flags.
    """
    for folder in sorted(path.parent for path in reference.glob("*/config.json")):
        config = json.loads((folder / "config.json").read_text())
        samples, plps = mux.samples_of((folder / "signal.cs8").read_bytes()), config["plps"]
        clean, levels, passed = mux.receive(samples)[1], [], 0
        for plp in plps:
            draws = [on_air(config, plp, samples, seed) for seed in range(DRAWS)]
            passed += all(gives(folder, plp, noisy) for _, noisy in draws)
            levels.append(f"{draws[0][0]:.1f}")
        yield (
            folder.name,
            len(plps),
            sum(wanted(folder, plp) in clean[plp["id"]].tobytes() for plp in plps),
            passed,
            ", ".join(levels),
            sum(rtl_agrees(folder, plp, samples) for plp in plps),
            "same" if same_l1(folder, config, samples) else "differs",
        )


def peak_megabytes(repeats: int) -> tuple[float, float]:
    """Of ``tx`` and of ``rx plp=all``, for about that many seconds of signal through pipes."""
    streams = mux.group_streams(2, 2000, np.random.default_rng(0))[0]
    for number, packets in enumerate([*streams, air.packets(2000)]):
        np.tile(packets, (3 * repeats, 1)).tofile(f"{number}.ts")
    words = "0.ts - --stream 1=1.ts --stream 2=2.ts bit_rate=9e6 in_band=a l1_repetition=true"
    words += " plp9.type=common plp9.ti_blocks=1 plp9.fec_blocks=24 plp1.type=2 plp2.group=2"
    words += " plp2.ti_frames=2 data_symbols=120"
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    sender = subprocess.Popen([*GOLDCELL, "tx", *words.split()], **quiet)
    command = [*GOLDCELL, "rx", "-", "long.ts", "plp=all", "--format", "cs16"]
    received = finished(subprocess.Popen(command, stdin=sender.stdout, **quiet), 0)
    assert all(
        Path(f"long_plp{n}.ts").read_bytes().startswith(Path(f"{n}.ts").read_bytes())
        for n in range(3)
    )
    return finished(sender, 0).megabytes, received.megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--memory", action="store_true", help="measure only the peak memory")
    given = parser.parse_args()
    reference = given.folder.resolve()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        if not given.memory:
            multiplexes.store(list(multiplexes.printed(multiplexes.measure(reference))))
            return
        print_row("Seconds", "tx, MB", "rx, MB")
        for seconds in (2, 20):
            print_row(seconds, *map(round, peak_megabytes(seconds)))


if __name__ == "__main__":
    main()
