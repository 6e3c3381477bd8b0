"""Time ``tx`` and ``rx`` as whole commands, beside real time and GNU Radio's DVB-T receiver.

    python benchmarks/signal_speed.py [SECONDS] [--against DIR] [--rounds N] [--long]

Needs ffmpeg, and GNU Radio for the system's Python. The stream is ffmpeg's test pattern. --against
names another checkout, whose ``rx`` is the peer in DVB-T2. --long adds the peak memory for a
recording ten times as long, which goes through a pipe.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_table import print_row

GOLDCELL = [sys.executable, "-m", "goldcell"]
MODES = {
    "DVB-T 8K 64-QAM 2/3": (
        "standard=dvb-t fft=8k guard=1/32 modulation=64qam rate=2/3",
        24.128,
        19.3,
    ),
    "DVB-T2 32K 256-QAM 2/3": (
        "fft=32k guard=1/128 pilot_pattern=pp7 extended=true modulation=256qam rate=2/3 "
        "data_symbols=59 fec_blocks=202 ti_blocks=3 input_mode=high-efficiency",
        40.214,
        20.9,
    ),
}
"""The keys, the Mbit/s, and a C/N about 3 dB above the threshold that ``ber`` finds."""
QUIET = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
OFF_TUNE = ["carrier_offset_hz=4321", "clock_offset_ppm=30"]


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    output: str


def finished(process: subprocess.Popen[Any], start: float) -> Cost:
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{process.args!r} failed")
    wall = time.perf_counter() - start
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def cost(*command: Any) -> Cost:
    start = time.perf_counter()
    return finished(subprocess.Popen(command, text=True, **QUIET), start)


def test_pattern(path: Path, seconds: float, megabits: float) -> np.ndarray:
    picture = ["-f", "lavfi", "-i", f"testsrc2=size=720x576:duration={seconds}", "-q:v", "2"]
    cost("ffmpeg", *picture, "-c:v", "mpeg2video", "-muxrate", f"{megabits}M", "-y", path)
    return np.fromfile(path, np.uint8).reshape(-1, 188)


def share_received(path: Path, sent: np.ndarray) -> str:
    """The packets that follow each other as they were sent, from wherever the receiver began."""
    received, known = path.read_bytes(), sent.tobytes()
    probe = next(n for n in range(0, len(received), 188) if received[n + 1] & 0x1F != 0x1F)
    start = (known.find(received[probe : probe + 188 * 50]) - probe) // 188
    got = np.frombuffer(received, np.uint8).reshape(-1, 188)[: len(sent) - start]
    right = int((got == sent[start:][: len(got)]).all(axis=1).sum()) if start >= 0 else 0
    return f"{right:,} of {len(sent):,}"


def long_run(recording: Path) -> float:
    """The megabytes that ``rx`` takes for the recording ten times over."""
    source = subprocess.Popen(["cat", *[recording] * 10], stdout=subprocess.PIPE)
    command = [*GOLDCELL, "rx", "-", os.devnull, "--format", "cs16"]
    receiver = subprocess.Popen(command, stdin=source.stdout, **QUIET)
    return finished(receiver, 0).megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=10)
    parser.add_argument("--against", type=Path, metavar="DIR")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--long", action="store_true")
    options, rows = parser.parse_args(), []
    for name, (words, megabits, cn_db) in MODES.items():
        keys, is_t = [*words.split(), "pad=false"], "dvb-t " in words
        air = [f"cn_db={cn_db}", *OFF_TUNE]
        with tempfile.TemporaryDirectory() as where:
            ts, clean, noisy, out, peers = (
                Path(where, n) for n in ("in.ts", "a.cs16", "b.cs16", "out.ts", "peer.ts")
            )
            sent = test_pattern(ts, options.seconds, megabits)
            rivals = {"rx of that": partial(cost, *GOLDCELL, "rx", noisy, out, "--json")}
            if is_t:
                peer = "/usr/bin/python3", Path(__file__).with_name("gnuradio_receiver.py")
                rivals["GNU Radio, clean signal"] = partial(cost, *peer, clean, peers)
            elif options.against:
                other = "env", "-C", options.against, *GOLDCELL, "rx"
                rivals[f"rx in {options.against.name}"] = partial(cost, *other, noisy, peers)
            # These compile whatever is not yet compiled.
            cost(*GOLDCELL, "tx", ts, noisy, *keys, *air, "symbols=272" if is_t else "frames=1")
            for run in [*rivals.values()][: 1 if is_t else 2]:
                run()
            costs = {"tx": cost(*GOLDCELL, "tx", ts, clean, *keys)}
            costs[f"tx {' '.join(air)}"] = cost(*GOLDCELL, "tx", ts, noisy, *keys, *air)
            rounds = [[run() for run in rivals.values()] for _ in range(options.rounds)]
            for what, runs in zip(rivals, zip(*rounds, strict=True), strict=True):
                costs[what] = min(runs, key=lambda spent: spent.cpu)
            report = json.loads(costs["rx of that"].output)
            print(name, report["seconds_by_stage"], flush=True)
            for ours, theirs in (pair for pair in rounds if pair[1:]):
                share = f"{ours.cpu:.2f} / {theirs.cpu:.2f} = {ours.cpu / theirs.cpu:.2f}"
                print(f"CPU seconds over those of {[*rivals][1]}: {share}", flush=True)
            packets = {
                what: share_received(path, sent)
                for what, path in zip(rivals, (out, peers), strict=False)
            }
            shown = ["-show_entries", "stream=codec_name,width,height", "-of", "csv"]
            print("ffprobe:", cost("ffprobe", "-v", "error", *shown, out).output.split()[-1])
            rows += [
                [
                    *(name, what, f"{report['signal_seconds'] / spent.wall:.2f}"),
                    *(f"{spent.wall:.1f}", f"{spent.cpu:.1f}", f"{spent.megabytes:.0f}"),
                    packets.get(what, ""),
                ]
                for what, spent in costs.items()
            ]
            if options.long:
                print(f"ten times as long: rx {long_run(noisy):.0f} MB", flush=True)
    heads = [
        "Signal",
        "Command",
        "Times real time",
        "Seconds",
        "CPU seconds",
        "MB",
        "Right packets",
    ]
    for row in [heads, *rows]:
        print_row(*row)


if __name__ == "__main__":
    main()
