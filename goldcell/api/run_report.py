"""What `run` finds, and its two files: ``report.json`` and ``report.html``."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell import __version__
from goldcell.api.cosim import Verdict
from goldcell.api.datapath import block_diagram, node_ranges
from goldcell.api.job import Job
from goldcell.api.own_figures import Ours
from goldcell.api.port_ranges import port_ranges
from goldcell.api.replay import replay_command
from goldcell.pages import run_page
from goldcell.records import Keys, LossRecord
from goldcell.refmodel.base.streams import Scale
from goldcell.refmodel.mapping.agreement import Agreement
from goldcell.results import Json, Result, json_text
from goldcell.synth.power.report import AreaResult
from goldcell.vectors.sets.vector_set import VectorSet

REPORT = "report.json"
UNNAMED_INPUT = Path("FILE")
"""Stands in a command for arrays that came from no file."""
_REPORT_FORMAT = {"format": "goldcell-report", "format_version": 1}


@dataclass(frozen=True, kw_only=True)
class RunResult(Result):
    core: str
    config: Keys
    chosen: Keys
    """The part of ``config`` that tells this design from others: its mode, and each non-default."""
    passed: bool
    """Whether ``cosim`` and ``corners`` both passed. It says nothing about the loss."""
    cosim: Verdict
    """What the command ``cosim`` gives."""
    corners: Verdict | None
    """With a user's input, which may reach little of the core: the verdict on its own stimulus."""
    area: AreaResult | None
    """What ``area`` gives for the target gates. None only if a user's core cannot be
    synthesised."""
    loss_db: float | None
    """None if the loss was not measured, or if no C/N makes up for the arithmetic."""
    loss: LossRecord | None
    """The loss with its uncertainty, its method and its conditions."""
    loss_curve: list[LossRecord]
    """Rougher losses of our arithmetic at other C/Ns, for a demapper or the Viterbi decoder."""
    against_floating: Agreement | None
    """With a user's cells: how near the demapper's LLRs for them are to floating point's."""
    ours: Ours | None
    """With ``--dut``, the other figures are of the user's core, and these are of ours."""
    input_scale: Scale
    saturations: dict[str, int]
    warnings: list[str]
    files: list[Path]


def report_text(result: RunResult, files: dict[str, bytes]) -> bytes:
    """The saved report names its files by hash and holds no path, so the folder can move."""
    saved = result.to_json()
    for verdict in filter(None, (saved["cosim"], saved["corners"])):
        verdict["replay"] = None
    saved["files"] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    report = _REPORT_FORMAT | {"goldcell": __version__} | saved
    return json_text(report).encode()


def _without_folders(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_without_folders, value))
    return Path(Path(value).name or ".") if isinstance(value, os.PathLike) else value


def _named_files(options: Sequence[tuple[str, Any]]) -> list[Json]:
    """With the hashes by which a reviewer knows them. A pipe cannot be read again."""
    named = (
        (flag, x)
        for flag, value in options
        for x in (value if isinstance(value, list) else [value])
    )
    found = []
    for flag, path in named:
        if isinstance(path, Path) and path is not UNNAMED_INPUT and path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            found.append({"flag": flag, "name": path.name, "sha256": digest})
    return found


def report_page(
    job: Job, vector_set: VectorSet, result: RunResult, options: Sequence[tuple[str, Any]]
) -> bytes:
    """Like the saved report it holds no path, so its command names each file alone."""
    # A condition that is also a key of the core would choose that too, so it keeps its default.
    own, conditions = job.config.key_info(), job.conditions.to_keys() if job.conditions else {}
    unset = {name for name in conditions if name in own and job.config.to_keys()[name] == "auto"}
    keys: Mapping[str, Any] = result.chosen | {
        name: value for name, value in conditions.items() if name not in unset
    }
    words = [(flag, _without_folders(value)) for flag, value in [*options, ("--out", "DIR")]]
    core = job.core.file.name if job.core.file else job.core.name
    command = replay_command(core, keys, {}, words, command="run")
    nodes, sampled = node_ranges(job, vector_set.input)
    given = {
        "words": vector_set.input.words,
        "frames": len(vector_set.input.lengths),
        "seed": vector_set.seed,
        "sampled": sampled,
        "files": _named_files(options),
    }
    inputs = port_ranges("in", vector_set.input_layout, vector_set.input)
    outputs = port_ranges("out", vector_set.output_layout, vector_set.expected)
    ranges = [
        *(signal.to_json() | {"block": "input port"} for signal in inputs),
        *nodes,
        *(signal.to_json() | {"block": "output port"} for signal in outputs),
    ]
    return run_page(result.to_json(), block_diagram(job), ranges, given, command)
