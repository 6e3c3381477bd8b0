"""A study's designs as JSON and as CSV."""

from collections.abc import Mapping, Sequence
from typing import Any

from goldcell.api.options import SEED
from goldcell.api.replay import replay_command
from goldcell.api.run import chosen_keys
from goldcell.link.keys import as_words
from goldcell.records import DesignRecord
from goldcell.results import Json, plain
from goldcell.runtime.text_table import csv_text
from goldcell.study.evaluator import Evaluator
from goldcell.study.hardware import job_of
from goldcell.study.subject import Part
from goldcell.study.trial import Goal, Trial

MEASURED, ESTIMATED = "measured", "estimated"

_RESOURCES = ("gates", "ram_bits", "flip_flops", "lut4", "dsp", "bram")
_COLUMNS = (
    *("id", "name", "status", "on_front", "meets", "loss_db", "loss_uncertainty_db", "loss_source"),
    *("estimated_loss_db", "cost", "cost_source", *_RESOURCES),
    *("throughput_mbps", "throughput_source"),
)


def _command(evaluator: Evaluator, index: int, part: Part, trial: Trial, folder: str) -> str | None:
    """None if a key's value is no word, such as a metric that was given as a table."""
    job = job_of(part)
    keys = chosen_keys(job)
    for name, value in keys.items():
        if isinstance(value, Mapping):  # it came from a file, whose name the study's keys have
            of_link = evaluator.subject.given_conditions.get(name, value)
            keys[name] = trial.keys.get(evaluator.subject.keys_of(index, [name])[0], of_link)
    seed = None if evaluator.simulator.seed == SEED else evaluator.simulator.seed
    run = replay_command(job.core.argument, keys, {"--seed": seed, "--out": folder}, command="run")
    area = replay_command(job.core.argument, keys, evaluator.rule.options, command="area")
    return f"{run} && {area}" if run and any(evaluator.rule.options.values()) else run


def _commands(evaluator: Evaluator, trial: Trial, number: int) -> str | None:
    parts = trial.design.parts if trial.design and not trial.model_only else ()
    folders = [f"design-{number}" + f"/{part.core}" * (len(parts) > 1) for part in parts]
    commands = [_command(evaluator, n, part, trial, folders[n]) for n, part in enumerate(parts)]
    return " && ".join(map(str, commands)) if commands and all(commands) else None


def _status(trial: Trial, has_loss: bool) -> str:
    if trial.error is not None:
        return "failed"
    if trial.model_only:
        return "model-only"
    return MEASURED if trial.areas and (trial.losses or not has_loss) else ESTIMATED


def _size(evaluator: Evaluator, trial: Trial) -> Json:
    areas, cost = trial.areas, evaluator.cost(trial) if trial.has_rtl else None
    size: Json = dict.fromkeys(_RESOURCES)
    size |= {
        name: sum(area[name] for area in areas) for name in _RESOURCES if name in [*areas, {}][0]
    }
    if cost is not None and not areas:
        cost = round(cost)
        if evaluator.rule.in_gates and not evaluator.rule.in_energy and trial.rough:
            size["gates"] = round(cost - trial.rough[1])
    libraries = [area["library"] for area in areas if area.get("library")]
    return size | {
        "cost": cost,
        "cost_source": None if cost is None else MEASURED if areas else ESTIMATED,
        "rams": [ram for area in areas for ram in area.get("rams", ())] if areas else None,
        "library_area": round(sum(each["area"] for each in libraries), 6) if libraries else None,
        "path_ns": max((x["timing"]["path_ns"] for x in libraries if x["timing"]), default=None),
    }


def record(
    evaluator: Evaluator, goal: Goal, trial: Trial, number: int, on_front: bool
) -> DesignRecord:
    has_loss, misses = evaluator.subject.has_link, goal.misses(trial)
    loss = (trial.loss or trial.estimate) if has_loss else None
    mbps = trial.mbps if trial.has_rtl else None
    pace_source = MEASURED if trial.verdicts else ESTIMATED
    return plain(
        {
            "id": number,
            "name": trial.name,
            "label": trial.label,
            "keys": trial.keys,
            "status": _status(trial, has_loss),
            "error": trial.error,
            "on_front": on_front,
            "meets": None if misses is None else not misses,
            "misses": misses,
            "loss_db": loss.db if loss else None,
            "loss_uncertainty_db": loss.uncertainty if loss and loss.db < float("inf") else None,
            "loss_source": None if loss is None else MEASURED if trial.losses else ESTIMATED,
            "estimated_loss_db": trial.estimate.db if trial.estimate and has_loss else None,
            **_size(evaluator, trial),
            "throughput_mbps": None if mbps is None else round(mbps, 2),
            "throughput_source": None if mbps is None else pace_source,
            "links": trial.links,
            "command": _commands(evaluator, trial, number),
        }
    )


def _cell(value: Any) -> Any:
    return as_words({"": value})[1:] if isinstance(value, bool | Mapping) else value


def designs_csv(title: str, designs: Sequence[Mapping[str, Any]]) -> bytes:
    keys = list(dict.fromkeys(name for design in designs for name in design["keys"]))
    rows = []
    for design in designs:
        cells = [*(design[name] for name in _COLUMNS), *map(design["keys"].get, keys)]
        rows.append(map(_cell, [*cells, design["error"], design["command"], title]))
    header = [*_COLUMNS, *keys, "error", "command", "study"]
    return csv_text(header, rows).encode(errors="backslashreplace")


def _width(config: Any, name: str) -> int | None:
    """What ``auto`` came to."""
    for holder in (config, getattr(config, "plan", None), getattr(config, "arithmetic", None)):
        if isinstance(value := getattr(holder, name, None), int):
            return value
    return None


def _difference(evaluator: Evaluator, best: Trial, other: Trial) -> Json:
    """Estimates on both sides, as their difference is finer than that of two measurements."""
    if other.error is not None or other.estimate is None or best.estimate is None:
        return {"possible": False, "loss_db": None, "cost": None}
    cost = None
    if other.rough and best.rough:
        cost = round(evaluator.estimated_cost(other, best) - evaluator.estimated_cost(best, best))
    return {
        "possible": True,
        "loss_db": round(other.estimate.db - best.estimate.db, 4),
        "cost": cost,
    }


def nodes_of(evaluator: Evaluator, best: Trial) -> list[Json]:
    """For each width of the winner: the range used, and what one bit more or less would change."""
    subject, rows = evaluator.subject, dict[str, Json]()
    assert best.design is not None
    for index, seen in enumerate(evaluator.ranges(best)):
        config, steps = best.design.parts[index].open()[1], subject.profiles[index].steps
        for name, key in zip(steps, subject.keys_of(index, steps), strict=True):
            width = _width(config, name)
            if width is not None and evaluator.trial(best.keys | {key: width + 1}) is not best:
                row = rows.setdefault(key, {"key": key, "value": width, "signals": []})
                nodes = [node.to_json() for node in seen if node.key == name]
                row["signals"] += [{k: v for k, v in x.items() if k != "key"} for x in nodes]
    beside = {
        (key, side): evaluator.trial(best.keys | {key: row["value"] + step})
        for key, row in rows.items()
        for side, step in (("less", -1), ("more", 1))
    }
    evaluator.screen(list(beside.values()))
    for (key, side), other in beside.items():
        rows[key][side] = _difference(evaluator, best, other) | {"source": "estimated"}
    return list(rows.values())
