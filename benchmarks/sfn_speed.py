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
import rasterio
from markdown_table import Rows, run_one_of, table
from scipy.ndimage import zoom

from goldcell.planning.scenario import make_scenario, scenario_keys

WIDTH_M, HEIGHT_M, CELL_M = 400_000, 200_000, 100
CASES = [
    *(("first-echo", points, hilly) for hilly in (False, True) for points in (62_500, 250_000)),
    ("best-echo", 250_000, False),
]


def write_hills(path: Path) -> None:
    """Random ground of 0 to 900 m, with about the cells of SRTM at 3 seconds of arc."""
    rng, rows, columns = np.random.default_rng(2), HEIGHT_M // CELL_M, WIDTH_M // CELL_M
    heights = np.zeros((rows, columns), np.float32)
    for cells, height_m in ((200, 600), (40, 250), (8, 50)):
        heights += zoom(rng.uniform(0, height_m, (rows // cells, columns // cells)), cells, order=1)
    place = rasterio.Affine(CELL_M, 0, 0, 0, -CELL_M, HEIGHT_M)
    about = {"width": columns, "height": rows, "count": 1, "dtype": "int16", "crs": "EPSG:25831"}
    with rasterio.open(path, "w", transform=place, **about) as file:
        file.write(heights.astype(np.int16), 1)


def scenario(receiver: str, points: int, terrain: Path | None) -> dict[str, Any]:
    """An uneven lattice of 400 by 200 km, with masts of 1 to 30 kW and a guard of 67 km."""
    rng, (columns, rows) = np.random.default_rng(1), (5, 2) if terrain else (10, 5)
    transmitters = [
        {
            "x": (column + rng.uniform(0.1, 0.9)) * WIDTH_M / columns,
            "y": (row + rng.uniform(0.1, 0.9)) * HEIGHT_M / rows,
            "power_dbw": rng.uniform(30, 45),
            "height_m": rng.uniform(50, 200),
        }
        for column in range(columns)
        for row in range(rows)
    ]
    spacing = math.sqrt(WIDTH_M * HEIGHT_M / points)
    area = {"west": 0, "east": WIDTH_M, "south": 0, "north": HEIGHT_M, "spacing_m": spacing}
    keys = {"fft": "32k", "guard": "1/16", "frequency_mhz": 600, "environment": "suburban"}
    keys |= {"terrain": str(terrain)} if terrain else {}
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
    reception = make_scenario(scenario_keys(keys)).reception
    started = time.process_time()
    reception.covered(np.zeros(len(keys["transmitter"])))
    return time.process_time() - started


@table(
    "sfn-speed",
    *("Receiver", "Ground", "Transmitters", "Test points", "Seconds", "Evaluations", "Peak MB"),
    *("Covered before", "After"),
)
def plans() -> Rows:
    """SFN planning: time and memory.

    The network spans 400 by 200 km, with a guard of 67 km. The hills are random, in cells of 100 m.
    A time is that of the whole command with its maps, in CPU seconds and in plain evaluations of
    that network's coverage on flat ground.
    """
    with tempfile.TemporaryDirectory() as folder:
        write_hills(hills := Path(folder, "hills.tif"))
        warm_up = scenario("first-echo", 100, None) | {"guard": "1/128", "terrain": str(hills)}
        command(warm_up | {"transmitter": warm_up["transmitter"][:9], "sensitivity_dbm": -120})
        cases = [scenario(kind, points, hills if hilly else None) for kind, points, hilly in CASES]
        # First, as a child's peak memory starts from its parent's.
        runs = [command(keys) for keys in cases]
    for keys, (result, seconds, megabytes) in zip(cases, runs, strict=True):
        shares = (result[f"coverage_{name}"] for name in ("before", "after"))
        ground = "hills" if keys.pop("terrain", None) else "flat"
        yield (
            *(f"`{keys['receiver']}`", ground, len(keys["transmitter"])),
            *(f"{result['test_points']:,}", f"{seconds:.1f}"),
            f"{seconds / one_evaluation(keys):.0f}",
            *(f"{megabytes:.0f}", *(f"{100 * share:.1f} %" for share in shares)),
        )


if __name__ == "__main__":
    run_one_of(__doc__, plans)
