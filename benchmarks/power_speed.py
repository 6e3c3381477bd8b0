"""The CPU time that --power adds to `area`, each from an empty cache of results.

./run python benchmarks/power_speed.py [CORE key=value ...]
"""

import os
import subprocess
import sys
import tempfile


def cpu_seconds(*words: str) -> float:
    before = os.times()
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "goldcell", "area", *words]
        environment = os.environ | {"GOLDCELL_CACHE": cache}
        subprocess.run(command, env=environment, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


if __name__ == "__main__":
    design = sys.argv[1:] or ["demapper"]
    plain, with_power = cpu_seconds(*design), cpu_seconds(*design, "--power")
    print(f"area: {plain:.1f} s; --power adds {with_power - plain:.1f} s")
