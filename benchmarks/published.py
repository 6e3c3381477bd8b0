"""Store the tables of `goldcell reproduce` in the manual. A run resumes from build/published.

./run python benchmarks/published.py [quick|full]
"""

import argparse
from pathlib import Path

from markdown_table import FOLDER

import goldcell

HEAD = "<!-- Written by benchmarks/published.py. Change that, and run it again. -->\n\n"
# The others' full setting takes too long.
FULL = (
    *("table-3.2", "table-3.3", "table-3.4", "table-3.5", "mimo-snapshots", "etfm-gain"),
    *("iterative-demapping", "table-1.1", "guidelines-normal", "guidelines-short", "single-pass"),
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("setting", choices=("quick", "full"), nargs="?", default="quick")
    setting = parser.parse_args().setting
    full, folder = setting == "full", Path("build/published", setting)
    goldcell.reproduce(*(FULL if full else ()), full=full, out=folder, progress=print)
    text = (folder / "reproduce.md").read_text(encoding="utf-8")
    (FOLDER / f"published-{setting}.md").write_text(HEAD + text, encoding="utf-8")
