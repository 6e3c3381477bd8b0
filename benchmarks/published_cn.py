"""Measure the published DVB-T2 C/N figures, and print the comparison as Markdown.

    python benchmarks/published_cn.py FOLDER [TABLE...]

Each entry's result is kept in FOLDER, so a second call measures only what is missing. Empty the
folder after a change to the model. All tables take about half an hour of one core.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

from published_chains import flooding, no_demultiplexer, whole_sample_delays

import goldcell
from goldcell.link.published import Entry, entries

Json = dict[str, Any]
Measure = Callable[..., Json]
Change = Callable[[], AbstractContextManager[None]]

TARGET_BER = 1e-5
TOLERANCE_DB = {
    "guidelines-normal": 0.3,
    "guidelines-short": 0.3,
    "single-pass": 0.2,
    "thesis-3.2": 0.3,
    "thesis-3.3": 0.3,
    "thesis-3.4": 0.7,
}
THESIS_OFDM = {"fft": "2k", "guard": "1/8"}
OWN_CHANGES = {"single-pass": [no_demultiplexer], "thesis-3.3": [whole_sample_delays]}
LIMIT_FRAMES = 16
DEEP_FRAMES = {"normal": 4000, "short": 16_000}
# Mendicute, Sobrón, Martínez and Ochandiano, section 4.3: three passes of 50, at BER 1e-4.
ITERATIVE_GAIN_DB = {"16qam": 0.25, "64qam": 0.6}


def measurer(folder: Path) -> Measure:
    def measure(*changes: Change, **arguments: Any) -> Json:
        text = json.dumps(arguments, sort_keys=True) + "".join(f" {c.__name__}" for c in changes)
        path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
        if not path.exists():
            print(text, file=sys.stderr, flush=True)
            with ExitStack() as stack:
                for change in changes:
                    stack.enter_context(change())
                result = goldcell.ber(workers=1, **arguments).to_json()
            path.with_suffix(".part").write_text(json.dumps(result))
            path.with_suffix(".part").replace(path)
        return json.loads(path.read_text())

    return measure


def keys_of(entry: Entry) -> Json:
    ofdm = THESIS_OFDM if entry.keys["channel"] == "p1" else {}
    return {"rotation": False, "decoder.kind": "float", **entry.keys, **ofdm}


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(*cells: str) -> str:
    return f"{row(*cells)}\n{'|---' * len(cells)}|"


def required(result: Json) -> str:
    if result["status"] != "found":
        return result["status"].replace("_", " ")
    return f"{result['required_cn_db']:.2f} ± {result['uncertainty_db']:.2f}"


def ber_at(cn_db: float, entry: Entry, measure: Measure) -> str:
    """A source's own, lower BER is too dear to search for. This shows which side of it we are."""
    limits = {"frames": DEEP_FRAMES[entry.keys["frame"]], "frame_errors": 8}
    (point,) = measure(flooding, cn=cn_db, **limits, **keys_of(entry))["points"]
    ber = f"{point['ber']:.0e}" if point["ber"] else f"< {point['ber_high']:.0e}"
    return f"at {cn_db} dB BER {ber}, {point['frame_errors']} of {point['frames']} frames failed"


def comparison(table: str, measure: Measure) -> Iterator[str]:
    yield header("Mode", "Published", "Measured", "Frames", "Difference", "Measured again")
    changes = [flooding, *OWN_CHANGES.get(table, ())]
    for entry in (entry for entry in entries() if entry.table == table):
        result = measure(target_ber=TARGET_BER, **keys_of(entry))
        if (result["uncertainty_db"] or 0) > (needed := TOLERANCE_DB[table] / 2):
            result = measure(target_ber=TARGET_BER, precision=needed, **keys_of(entry))
        mode = f"{entry.keys['modulation']} {entry.keys['rate']}"
        mode += " rotated" if entry.keys.get("rotation") else ""
        if entry.cn_db is None or result["status"] != "found":
            difference, agrees = "", entry.cn_db is None and result["status"] == "out_of_reach"
        else:
            gap = result["required_cn_db"] - entry.cn_db
            difference, agrees = f"{gap:+.2f}", abs(gap) <= TOLERANCE_DB[table]
        published = "out of reach" if entry.cn_db is None else entry.cn_db
        second = ""
        if not agrees:
            again = measure(*changes, target_ber=TARGET_BER, **keys_of(entry))
            difference = f"**{difference or 'differs'}**"
            second = f"{required(again)}, {again['frames']} frames"
            if entry.cn_db and entry.ber and entry.ber < TARGET_BER:
                edge = round(entry.cn_db - TOLERANCE_DB[table], 2)
                if (again["required_cn_db"] or edge) < edge:
                    second += f"; {ber_at(edge, entry, measure)}"
        yield row(mode, published, required(result), result["frames"], difference, second)


def limits(measure: Measure) -> Iterator[str]:
    """A BER that is still far above the target at the limit puts the required C/N above it."""
    yield header("Frame", "Modes", "Frames at the limit", "Failed", "Lowest BER (95 % bound)")
    for frame in ("normal", "short"):
        points = [
            measure(cn=entry.cn_db, frames=LIMIT_FRAMES, **keys_of(entry))["points"][0]
            for entry in entries()
            if entry.table == f"limit-{frame}"
        ]
        totals = (sum(point[name] for point in points) for name in ("frames", "frame_errors"))
        yield row(frame, len(points), *totals, f"{min(p['ber_low'] for p in points):.1e}")


def iterative(measure: Measure) -> Iterator[str]:
    yield header("Modulation", "Schedule", "Published gain", "Measured gain", "C/N", "Frames")
    for modulation, published in ITERATIVE_GAIN_DB.items():
        keys = {"modulation": modulation, "rate": "1/2", "frame": "short", "rotation": False}
        keys |= {"demapper.kind": "exact", "schedule": "50"}
        for changes, schedules in (
            ([], ["150", "50/50/50", "25/75/50"]),
            ([flooding], ["50/50/50"]),
        ):
            result = measure(*changes, target_ber=1e-4, sweep={"schedule": schedules}, **keys)
            name = f"{modulation}, flooding" if changes else modulation
            yield row(name, 50, "", "", required(result), result["frames"])
            for schedule, curve in zip(schedules, result["sweep"], strict=True):
                gain = f"{-curve['loss_db']:.2f} ± {curve['loss_uncertainty_db']:.2f}"
                paper = published if schedule == "50/50/50" else ""
                yield row(name, schedule, paper, gain, required(curve), curve["frames"])


def main() -> None:
    others = {"limits": limits, "iterative": iterative}
    names = [*TOLERANCE_DB, *others]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(names)}; all by default")
    given = parser.parse_args()
    if unknown := set(given.tables) - set(names):
        parser.error(f"no table {unknown.pop()!r}; choose from {', '.join(names)}")
    given.folder.mkdir(parents=True, exist_ok=True)
    measure = measurer(given.folder)
    for name in given.tables or names:
        print(f"### {name}\n")
        for line in others[name](measure) if name in others else comparison(name, measure):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
