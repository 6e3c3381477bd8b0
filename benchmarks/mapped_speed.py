"""Words that `cosim` judges in a CPU second, for a Verilog core behind a port map.

    ./run python benchmarks/mapped_speed.py [--sim NAME] [--words N] [key=value ...]

The core is our demapper, with the map that `goldcell ports` drafts for it. The time is that of the
whole call with a cached build: vectors, every pass and the judgement. It uses only the public
interface, so that it runs on any release.
"""

import argparse
import os
import tempfile
from pathlib import Path

import goldcell

REPEATS = 2
WARM_UP_WORDS = 25_000  # enough for the optimised build


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("keys", nargs="*", default=["modulation=qpsk"], metavar="key=value")
    parser.add_argument("--sim", default="verilator")
    parser.add_argument("--words", type=int, default=500_000)
    arguments = parser.parse_args()
    keys = dict(word.split("=", 1) for word in arguments.keys)

    with tempfile.TemporaryDirectory() as folder:
        (source,) = goldcell.write_verilog("demapper", out=folder, **keys).files
        core, ports = {"dut": source, "top": source.stem, **keys}, Path(folder, "ports.toml")
        goldcell.draft_ports("demapper", out=ports, **core)
        runs = []
        for words in (min(WARM_UP_WORDS, arguments.words), *[arguments.words] * REPEATS):
            start = cpu_seconds()
            result = goldcell.cosim("demapper", ports=ports, sim=arguments.sim, words=words, **core)
            if not result.passed:
                raise SystemExit("\n".join(result.failures))
            runs.append(cpu_seconds() - start)
    seconds = min(runs[1:])
    print(f"{result.words:,} words and {result.cycles:,} cycles in {seconds:.1f} CPU seconds")
    print(f"{result.words / seconds:,.0f} words and {result.cycles / seconds:,.0f} cycles a second")


if __name__ == "__main__":
    main()
