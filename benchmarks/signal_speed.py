"""Time ``tx`` and ``rx`` as whole commands, beside real time and GNU Radio's DVB-T receiver.

    python benchmarks/signal_speed.py [SECONDS] [--long]

Needs ffmpeg, and GNU Radio for the system's Python. The stream is ffmpeg's test pattern. --long
adds the peak memory for a signal ten times as long, which goes through pipes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_table import print_row

GOLDCELL = [sys.executable, "-m", "goldcell"]
MODES = {
    "DVB-T 8K 64-QAM 2/3": ("standard=dvb-t fft=8k guard=1/32 modulation=64qam rate=2/3", 24.128),
    "DVB-T2 32K 256-QAM 2/3": (
        "fft=32k guard=1/128 pilot_pattern=pp7 extended=true modulation=256qam rate=2/3 "
        "data_symbols=59 fec_blocks=202 ti_blocks=3 input_mode=high-efficiency",
        40.214,
    ),
}
"""The keys, and the Mbit/s."""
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
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return finished(subprocess.Popen(command, text=True, **pipes), start)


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


def long_run(ts: Path, keys: list[str]) -> tuple[float, float]:
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    source = subprocess.Popen(["cat", *[ts] * 10], stdout=subprocess.PIPE)
    sender = subprocess.Popen(
        [*GOLDCELL, "tx", "-", "-", *keys, "pad=false"], stdin=source.stdout, **quiet
    )
    command = [*GOLDCELL, "rx", "-", os.devnull, "--format", "cs16"]
    received = finished(subprocess.Popen(command, stdin=sender.stdout, **quiet), 0)
    return finished(sender, 0).megabytes, received.megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=10)
    parser.add_argument("--long", action="store_true")
    options, rows = parser.parse_args(), []
    for name, (words, megabits) in MODES.items():
        keys, is_t = words.split(), "dvb-t " in words
        sending = [*keys, "pad=false"]  # as the peer does
        target = ["--target-ber", "2e-4" if is_t else "1e-4", "--precision", "0.1", "--json"]
        threshold = json.loads(cost(*GOLDCELL, "ber", *keys, *target).output)["required_cn_db"]
        air = [f"cn_db={threshold + 3:.1f}", *OFF_TUNE]
        with tempfile.TemporaryDirectory() as where:
            ts, clean, noisy, out, peers = (
                Path(where, n) for n in ("in.ts", "a.cs16", "b.cs16", "out.ts", "peer.ts")
            )
            sent = test_pattern(ts, options.seconds, megabits)
            # These compile whatever is not yet compiled.
            cost(*GOLDCELL, "tx", ts, noisy, *sending, *air, "symbols=272" if is_t else "frames=1")
            cost(*GOLDCELL, "rx", noisy, out)
            costs = {"tx": cost(*GOLDCELL, "tx", ts, clean, *sending)}
            costs[f"tx {' '.join(air)}"] = cost(*GOLDCELL, "tx", ts, noisy, *sending, *air)
            costs["rx of that"] = cost(*GOLDCELL, "rx", noisy, out, "--json")
            report = json.loads(costs["rx of that"].output)
            print(name, report["seconds_by_stage"], flush=True)
            packets = {"rx of that": share_received(out, sent)}
            if is_t:
                peer = Path(__file__).with_name("gnuradio_receiver.py")
                costs["GNU Radio, clean signal"] = cost("/usr/bin/python3", peer, clean, peers)
                packets["GNU Radio, clean signal"] = share_received(peers, sent)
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
                print(
                    "ten times as long: tx {:.0f} MB, rx {:.0f} MB".format(
                        *long_run(ts, keys + air)
                    )
                )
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
