"""Time and memory of `goldcell sfn`: ./run python benchmarks/sfn_speed.py"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import Rows, run_one_of, table

from goldcell.planning.scenario import make_scenario, scenario_keys

COLUMNS, ROWS, APART_M = 10, 5, 40_000
CASES = [*(("first-echo", n) for n in (62_500, 125_000, 250_000)), ("best-echo", 250_000)]


def scenario(receiver: str, points: int) -> dict[str, Any]:
    """An uneven lattice of 400 by 200 km, with masts of 1 to 30 kW and a guard of 67 km."""
    rng, width, height = np.random.default_rng(1), COLUMNS * APART_M, ROWS * APART_M
    transmitters = [
        {
            "x": (column + rng.uniform(0.1, 0.9)) * APART_M,
            "y": (row + rng.uniform(0.1, 0.9)) * APART_M,
            "power_dbw": rng.uniform(30, 45),
            "height_m": rng.uniform(50, 200),
        }
        for column in range(COLUMNS)
        for row in range(ROWS)
    ]
    spacing = math.sqrt(width * height / points)
    area = {"west": 0, "east": width, "south": 0, "north": height, "spacing_m": spacing}
    keys = {"fft": "32k", "guard": "1/16", "frequency_mhz": 600, "environment": "suburban"}
    return keys | {"receiver": receiver, "area": area, "transmitter": transmitters}


def command(keys: dict[str, Any]) -> tuple[dict[str, Any], float, float]:
    """The result, the CPU seconds and the peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.json")).write_text(json.dumps(keys))
        words = [sys.executable, "-m", "goldcell", "sfn", path, "--out", Path(folder, "out")]
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        result = json.loads(Path(folder, "out", "sfn.json").read_text())
    return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def one_evaluation(keys: dict[str, Any]) -> float:
    reception, started = make_scenario(scenario_keys(keys)).reception, time.process_time()
    reception.covered(np.zeros(COLUMNS * ROWS))
    return time.process_time() - started


@table(
    "sfn-speed",
    *("Receiver", "Test points", "Seconds", "Evaluations", "Peak MB", "Covered before", "After"),
)
def plans() -> Rows:
    """SFN planning: time and memory.

    There are 50 transmitters over 400 by 200 km, with a guard of 67 km. A time is that of the whole
    command with its maps, in CPU seconds and in plain evaluations of that network's coverage.
    """
    warm_up = scenario("first-echo", 100)
    command(warm_up | {"transmitter": warm_up["transmitter"][:9], "guard": "1/128"})
    # First, as a child's peak memory starts from its parent's.
    runs = [command(scenario(*case)) for case in CASES]
    for (receiver, points), (result, seconds, megabytes) in zip(CASES, runs, strict=True):
        shares = (result[f"coverage_{name}"] for name in ("before", "after"))
        yield (
            *(f"`{receiver}`", f"{result['test_points']:,}", f"{seconds:.1f}"),
            f"{seconds / one_evaluation(scenario(receiver, points)):.0f}",
            *(f"{megabytes:.0f}", *(f"{100 * share:.1f} %" for share in shares)),
        )


if __name__ == "__main__":
    run_one_of(__doc__, plans)
