"""The command that searches a space of designs."""

import os
import shlex

from goldcell.api.options import SIMULATOR
from goldcell.cli.command import Command, option, switch
from goldcell.cli.groups.hardware import TARGET_OPTIONS, verdict_rows
from goldcell.cli.groups.link import WORKER_OPTIONS
from goldcell.cli.text import LABEL, gate_count, key_words, labelled, table
from goldcell.results import Json


def _loss(design: Json) -> str:
    if design["loss_source"] is None:
        return "-"
    if design["loss_db"] is None:
        return "floor"
    mark = "~" * (design["loss_source"] != "measured")
    return f"{mark}{design['loss_db']:.3f} +/- {design['loss_uncertainty_db']:.3f}"


def _rows(designs: list[Json], measure: str) -> list[str]:
    """Each is named by the keys in which they differ."""
    first = designs[0]["keys"].items()
    shared = [item for item in first if all(item in design["keys"].items() for design in designs)]
    rows = [("no.", measure, "loss in dB", "Mbit/s", "design")]
    for design in designs:
        own = {k: v for k, v in design["keys"].items() if (k, v) not in shared}
        speed, cost = design["throughput_mbps"], design["cost"]
        rows.append(
            (
                str(design["id"]),
                design["status"]
                if cost is None
                else f"{'~' * (design['cost_source'] != 'measured')}{cost:,.0f}",
                _loss(design),
                "-"
                if speed is None
                else f"{'~' * (design['throughput_source'] != 'measured')}{speed:.1f}",
                repr(design["name"]) if design["name"] else key_words(own),
            )
        )
    return table(rows)


def _design(label: str, design: Json, study: Json) -> list[str]:
    lines = labelled(label, f"no. {design['id']}: {key_words(design['keys']) or 'the defaults'}")
    if design["loss_source"]:
        frames = sum(link["frames"] for link in design["links"])
        how = f"at BER {study['target_ber']:g}, {frames:,} frames, 95 % interval"
        unit = " dB" * (design["loss_db"] is not None)
        lines += labelled("loss", f"{_loss(design)}{unit}, {design['loss_source']} {how}")
    if design["cost_source"]:
        size = f"{gate_count(design['cost'])} {study['cost']['unit']}, {design['cost_source']}"
        lines += labelled(study["cost"]["measure"], f"{size} ({study['cost']['rule']})")
    if design["throughput_source"]:
        speed = (
            f"{design['throughput_mbps']:.1f} coded Mbit/s at {study['cost']['clock_mhz']:g} MHz"
        )
        lines += labelled("throughput", f"{speed}, {design['throughput_source']}")
    return lines


def _confirmed(link: Json) -> str:
    loss = f"{link['loss_db']:.3f} +/- {link['loss_uncertainty_db']:.3f} dB"
    return f"{loss} with seed {link['seed']}, {link['frames']:,} frames"


def _recheck(best: Json, study: Json) -> list[str]:
    if not best["link_config"]:
        return []
    words = ["goldcell", "ber", "--config", best["link_config"]]
    words += ["--target-ber", f"{study['target_ber']:g}"]
    words += ["--precision", f"{study['limits']['precision_db']:g}"]
    words += ["--seed", str((study["seed"] + 2) % 2**32)]
    return [f"{'recheck':{LABEL}}{shlex.join(words)} --against {key_words(best['against'])}"]


def _against(study: Json) -> list[str]:
    conditions, headroom = study["conditions"], study["limits"]["gain_headroom_db"]
    named = [c for c in conditions if not (headroom and c["reference"]["gain_error_db"])]
    also = [f"also with {headroom} dB of gain error either way"] * bool(headroom)
    return labelled("against", *(condition["description"] for condition in named), *also)


@Command(
    "find the smallest design within a dB budget, and the front around it",
    "--config --seed",
    out=("DIR", "folder for the report, the figures and the winner"),
    own={
        "--max-loss": option("DB", "the budget: the most dB lost against floating point"),
        "--max-area": option("N", "the most area, in the unit of the target"),
        "--power": switch("rank designs by energy, in place of area"),
        "--max-energy": option("N", "with --power: the most pin toggles for an output word"),
        "--min-throughput": option("MBPS", "the least coded Mbit/s, at --clock"),
        "--designs": option("FILE", "named designs to compare: a table of keys for each"),
        "--default-space": switch("also vary the core's usual keys"),
        "--exhaustive": switch("measure every design of a small space"),
        "--front": option("N", "designs to measure along the front (default 6)"),
        "--target-ber": option(
            "X", "where the loss is measured (default 1e-4; 2e-4 after Viterbi)"
        ),
        "--precision": option("DB", "the finest interval of a loss (default 0.35 of the budget)"),
        "--frames": option("N", "the most FEC frames at one C/N (default 10,000)"),
        **TARGET_OPTIONS,
        "--clock": option("MHZ", "for throughput (default 100); with --liberty, to be met too"),
        "--ram-weight": option(
            "W", "gates for a RAM bit (1.5), LUTs for a block RAM (400), or energy (50)"
        ),
        "--dsp-weight": option("W", "LUTs for a DSP block (500)"),
        "--title": option("TEXT", "the report's heading"),
        "--sim": option("NAME", f"for the winner: verilator or icarus (default {SIMULATOR})"),
        **WORKER_OPTIONS,
    },
    epilog="CORE may be a pair, as in demapper+ldpc-decoder. Keys are the core's and ber's, "
    "each with a value, a list (search=sliced,full) or a range (llr_bits=4..8). With no list "
    "among the core's keys, its default space is searched.",
)
def explore(study: Json) -> list[str]:
    best, nearest, designs = study["best"], study["nearest"], study["designs"]
    lines = _against(study)
    if best:
        lines += _design("winner", best, study)
        lines += labelled("confirmed", *map(_confirmed, best["confirmation"]))
        lines += [line for core in best["cores"] for line in verdict_rows(core["cosim"])]
        lines += _recheck(best, study)
    elif not study["passed"]:
        misses = " and ".join(nearest["misses"] or ()) if nearest else ""
        why = f"; the nearest misses on {misses}" if misses else ""
        lines += labelled("winner", f"NONE: no design was shown to meet the limits{why}")
        lines += _design("nearest", nearest, study) if nearest else []
    if shown := [design for design in designs if design["on_front"] or design["name"]]:
        named = any(design["name"] for design in shown)
        lines += ["", f"The front{' and the named designs' * named} (~ is estimated):"]
        lines += [*_rows(shown, study["cost"]["measure"]), ""]
    statuses = [design["status"] for design in designs]
    counts = ", ".join(f"{statuses.count(name)} {name}" for name in dict.fromkeys(statuses))
    space = f", from a space of {study['space_size']:,}" * bool(study["space_size"])
    folder = os.path.dirname(study["files"][0]) or "."
    names = dict.fromkeys(os.path.relpath(path, folder).split(os.sep)[0] for path in study["files"])
    return [
        *lines,
        *labelled("designs", counts + space),
        f"{'wrote':{LABEL}}{folder}: {', '.join(names)}",
    ]
