"""How much of each core's Verilog has names that say nothing.

    ./run python benchmarks/verilog_names.py [CORE [KEY=VALUE ...]] ...

A name counts as anonymous if Amaranth found none for the signal, and as serial if it has a bare
number between underscores or after the last, as the printer gives to names that occur twice.
"""

import re
import sys
from collections import Counter

from goldcell import cores
from goldcell.rtl.verilog import to_verilog

MOST_SHARE = 0.05
DECLARED = re.compile(
    r"\b(?:wire|reg|function|localparam)\s+(?:signed\s*)?(?:\[\d+:\d+\]\s*)?(\w+)"
)
SAYS_NOTHING = re.compile(r"_\d+(_|$)|(^|_)(signal|like)(_|$)|^value$")


def chosen_cores(words, chains=True):
    """Each core that the words name, with the keys that follow it. By default, all with RTL."""
    chosen = []
    for word in words:
        if "=" in word:
            chosen[-1][1].update([word.split("=", 1)])
        else:
            chosen.append((word, {}))
    every = map(cores.find_core, cores.core_names())
    return chosen or [(x.name, {}) for x in every if x.component and (chains or not x.stages)]


def component_of(name, keys):
    core = cores.find_core(name)
    return core.component(core.config.from_keys(keys))


def declared_names(verilog):
    return DECLARED.findall(re.sub(r"//.*", "", verilog))


def poor_names(verilog):
    return [name for name in declared_names(verilog) if SAYS_NOTHING.search(name)]


def main():
    print(
        "| Core | Modules | Lines | Names | Anonymous or serial | Most of them |\n"
        + "|---" * 6
        + "|"
    )
    failed = False
    for name, keys in chosen_cores(sys.argv[1:]):
        text = to_verilog(component_of(name, keys), "core")
        poor, count = poor_names(text), len(declared_names(text))
        stems = Counter(re.sub(r"_\d+(_.*)?$", "", x) for x in poor).most_common(12)
        modules, lines = text.count("\nendmodule"), text.count("\n")
        failed |= len(poor) > MOST_SHARE * count
        most = ", ".join(f"{stem} {times}" for stem, times in stems)
        print(
            f"| {name} | {modules} | {lines} | {count} | {len(poor) / count:.1%} | {most} |",
            flush=True,
        )
    return failed


if __name__ == "__main__":
    sys.exit(main())
