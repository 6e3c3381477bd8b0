"""Speed and memory of the link simulation.

    python benchmarks/link_speed.py [chain] [search] [memory] [scaling]

All but scaling count CPU time. Scaling counts wall time, and needs two idle cores.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time

import goldcell
from goldcell.link.t2 import T2LinkConfig

CHAIN_RUNS, CHAIN_FRAMES = 9, 96
SCALING_PAIRS, SCALING_FRAMES = 3, 12_000
MEMORY_FRAMES = 500
CHANNELS = (
    {"channel": "awgn"},
    {"channel": "rayleigh"},
    {"channel": "rme"},
    {"channel": "p1"},
    {"channel": "tu6"},
    {"channel": "rayleigh", "antennas": 2},
    {"channel": "rayleigh", "miso": True},
)


def words(keys: dict[str, object]) -> str:
    return " ".join(f"{name}={value}".lower() for name, value in keys.items())


def chain() -> None:
    """Everything but the decoders, at 256-QAM with the default bit-true demapper."""
    for keys in CHANNELS:
        config = T2LinkConfig.from_keys(keys)
        link = config.open(seed=1)
        link.demap(link.send(0, 22.0)[1])
        rates = []
        for first in range(0, CHAIN_RUNS * CHAIN_FRAMES, CHAIN_FRAMES):
            start = time.process_time()
            for frame in range(first, first + CHAIN_FRAMES):
                link.demap(link.send(frame, 22.0)[1]).natural()
            rates.append(
                CHAIN_FRAMES * config.mode.code.n_ldpc / (time.process_time() - start) / 1e6
            )
        spread = f"{min(rates):.0f} to {max(rates):.0f}"
        print(f"chain    {words(keys):32}{statistics.median(rates):6.1f} coded Mbit/s ({spread})")


def command(*arguments: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of a whole ``goldcell ber``."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "goldcell", "ber", *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(line)} failed")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def search() -> None:
    for channel in ("awgn", "rayleigh", "p1"):
        _, seconds, _ = command(f"channel={channel}", "--target-ber", 1e-4, "--workers", 1)
        print(f"search   BER 1e-4 on {channel:20}{seconds:6.1f} s")


def memory() -> None:
    for frames in (MEMORY_FRAMES, 10 * MEMORY_FRAMES):
        _, _, peak = command("channel=tu6", "--cn", 30, "--frames", frames, "--workers", 1)
        print(f"memory   {f'{frames} frames on tu6':32}{peak:6.0f} MB")


def scaling() -> None:
    """Takes turns, because a shared machine's speed drifts from minute to minute."""
    run = ("channel=rayleigh", "--cn", 20.6, "--frames", SCALING_FRAMES, "--workers")
    pairs = [(command(*run, 1)[0], command(*run, 2)[0]) for _ in range(SCALING_PAIRS)]
    for one, two in pairs:
        print(f"scaling  {f'{one:.1f} s, two workers {two:.1f} s':32}{one / two:6.2f} times")


def main() -> None:
    parts = {part.__name__: part for part in (chain, search, memory, scaling)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    goldcell.ber(channel="tu6", cn=10, frames=1, workers=1)  # compiles, if that is still to do
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
