"""What the back ends lose from cells to packets, as the Markdown of their pages in docs/.

    ./run python benchmarks/backend_losses.py [t2|t]

Each cell is what `goldcell run` reports for that mode and channel.
"""

import argparse
from typing import Any

from markdown_table import print_row

from goldcell.api.job import make_job

T2_DESIGNS = [
    {"modulation": "qpsk", "rate": "1/2"},
    {"modulation": "16qam", "rate": "3/4"},
    {"modulation": "64qam", "rate": "2/3"},
    {"modulation": "256qam", "rate": "3/5"},
    {"modulation": "256qam", "rate": "2/3"},
    {"modulation": "256qam", "rate": "5/6"},
    {"modulation": "256qam", "rate": "2/3", "frame": "short"},
    {"modulation": "256qam", "rate": "2/3", "decoder.iterations": 50},
]
T_DESIGNS = [
    {"modulation": "qpsk", "rate": "1/2"},
    {"modulation": "16qam", "rate": "3/4"},
    {"modulation": "64qam", "rate": "2/3"},
    {"modulation": "64qam", "rate": "7/8"},
    {"modulation": "64qam", "rate": "2/3", "demapper.llr_bits": 3},
]
TABLES = {"t2": T2_DESIGNS, "t": T_DESIGNS}


def cell(name: str, keys: dict[str, Any], channel: str) -> str:
    job = make_job(f"{name}-backend", keys | {"channel": channel}, measures_loss=True)
    loss = job.core.loss.measure(job.config, job.conditions, 1)
    return f"{loss.db:.2f} ± {loss.uncertainty:.2f} at {loss.cn_db:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=TABLES, nargs="?", default="t2")
    table = parser.parse_args().table
    for design in TABLES[table]:
        words = " ".join(f"{name}={value}" for name, value in design.items())
        print_row(f"`{words}`", *(cell(table, design, channel) for channel in ("awgn", "rayleigh")))
