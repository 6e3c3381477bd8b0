"""Golden vectors: an input, and the model's answer to it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.job import Job, make_job
from goldcell.api.model import input_warnings
from goldcell.api.option_checks import checked_dut, checked_path, checked_seed, checked_words, tell
from goldcell.api.options import SEED, ArraySource, ConfigSource, Pathlike, Progress
from goldcell.api.own_hdl import Values, checked_hdl, hdl_words, refuse_without_dut
from goldcell.api.stored_sets import opening_model
from goldcell.api.tracing import tracer_of
from goldcell.api.write_verilog import top_name
from goldcell.cocotb_tests.design import read_design
from goldcell.errors import InputError
from goldcell.records import Keys
from goldcell.refmodel.base.streams import Scale, Stream
from goldcell.results import Result
from goldcell.runtime.reserved_words import check_entity_name, check_module_name
from goldcell.vectors.io.safe_write import Content, check_folder, write_folder
from goldcell.vectors.judge.comparison_rules import BAD_FRAME, Comparison, frame_lengths
from goldcell.vectors.sets.benches import bench_text, short_pass_files
from goldcell.vectors.sets.formats import EVERY_FORMAT, Formats
from goldcell.vectors.sets.loss_ladder import SENT, sent_tap
from goldcell.vectors.sets.packing import select_frames
from goldcell.vectors.sets.trace_files import remove_other_traces
from goldcell.vectors.sets.vector_set import (
    FILE_NAMES,
    MANIFEST,
    VectorSet,
    check_size,
    vector_pieces,
)


@dataclass(frozen=True, kw_only=True)
class VectorsResult(Result):
    core: str
    config: Keys
    seed: int | None
    """None if the input came from a file."""
    words: int
    """Words of input."""
    frames: int
    """Frames of input."""
    input_scale: Scale
    saturations: dict[str, int]
    warnings: list[str]
    files: list[Path]


def _loss_stimulus(job: Job, seed: int, words: int | None, faded: bool) -> tuple[Stream, Stream]:
    from goldcell.vectors.sets.loss_stimulus import (
        loss_stimulus,  # loads every core that has a loss
    )

    if job.arrays is not None:
        raise InputError("a loss is measured on bits that goldcell sends itself; leave out --in")
    core, config = job.core, job.config
    return loss_stimulus(
        config,
        seed,
        words,
        lambda arrays: core.to_stream(config, arrays)[0],
        lambda stream: core.model(config, stream).output,
        faded,
    )


def _without_bad_frames(job: Job, stream: Stream) -> Stream:
    if not any(field.name == BAD_FRAME for field in job.config.output_layout.user):
        return stream
    good = np.ravel(job.core.model(job.config, stream).output.user[BAD_FRAME]) == 0
    if not good.any():
        raise InputError("so short a stimulus has only bad frames; raise --words")
    return select_frames(stream, good)


def make_vectors(
    job: Job,
    seed: int,
    words: int | None,
    progress: Progress,
    for_loss: bool = False,
    well_formed: bool = False,
    faded: bool = True,
) -> VectorSet:
    check_size(job.config.input_layout, words)
    at_input: Mapping[str, int] = {}
    taps: dict[str, Stream] = {}
    if for_loss:
        tell(progress, "making stimulus for the loss")
        stream, taps[SENT] = _loss_stimulus(job, seed, words, faded)
    elif job.arrays is None:
        tell(progress, "making stimulus")
        stream = job.core.stimulus(job.config, seed, words)
        stream = _without_bad_frames(job, stream) if well_formed else stream
    else:
        stream, at_input = job.core.to_stream(job.config, job.arrays)
    return vectors_of(job, stream, seed, progress, at_input, taps)


def vectors_of(
    job: Job,
    stream: Stream,
    seed: int,
    progress: Progress,
    at_input: Mapping[str, int] | None = None,
    taps: Mapping[str, Stream] | None = None,
) -> VectorSet:
    """``at_input`` counts the saturations that made ``stream``."""
    saturations = Counter(at_input)
    tell(progress, f"running the model on {stream.words:,} words")
    answer = job.core.model(job.config, stream)
    saturations.update(answer.saturations)
    return VectorSet(
        core=job.core.name,
        config=job.config.to_keys(),
        seed=seed if job.arrays is None else None,
        input_layout=job.config.input_layout,
        output_layout=job.config.output_layout,
        input=stream,
        expected=answer.output,
        saturations={name: int(count) for name, count in saturations.items()},
        taps={**answer.taps, **(taps or {})},
        revision=job.core.total_revision,
        input_scale=job.input_scale,
    )


def check_comparison(vector_set: VectorSet, comparison: Comparison) -> None:
    """Refuse now, before a simulation, what the judgement would refuse."""
    comparison.check(vector_set.output_layout)
    frame_lengths(vector_set, comparison)
    if comparison.max_loss is not None:
        sent_tap(vector_set)


def vectors_for(
    job: Job,
    comparison: Comparison,
    seed: int,
    words: int | None,
    progress: Progress,
    faded: bool = True,
) -> VectorSet:
    """A loss needs its own stimulus, and a core that cannot flag a bad frame is sent none."""
    comparison.check(job.config.output_layout)
    for_loss, well_formed = comparison.max_loss is not None, BAD_FRAME in comparison.ignore
    vector_set = make_vectors(job, seed, words, progress, for_loss, well_formed, faded)
    check_comparison(vector_set, comparison)
    return vector_set


def vector_warnings(vector_set: VectorSet) -> list[str]:
    # Generated stimulus reaches full scale on purpose.
    return (
        input_warnings(vector_set.core, vector_set.saturations) if vector_set.seed is None else []
    )


def _manifest_in(folder: Path) -> bytes | None:
    return (folder / MANIFEST).read_bytes() if (folder / MANIFEST).is_file() else None


def _looked_over(
    dut: Pathlike | Sequence[Pathlike] | None,
    top: str | None,
    defines: Values,
    include: Pathlike | Sequence[Pathlike],
) -> tuple[list[str], list[str]]:
    """The statements with which a bench replaces initial values, and warnings."""
    hdl = checked_hdl((), defines, include, (), ())
    if dut is None:
        refuse_without_dut(hdl_words(hdl))
        return [], []
    from goldcell.cocotb_tests import initial_values, inspection  # they load cocotb

    design = read_design(*checked_dut(dut, top), hdl)
    presets, warnings = inspection.inspected_for_any_simulator(design)
    return [initial_values.verilog_overwrite(*pair) for pair in enumerate(presets)], warnings


def write_vectors(
    core: str,
    arrays: ArraySource | None = None,
    /,
    *,
    out: Pathlike,
    seed: int = SEED,
    words: int | None = None,
    format: str | Sequence[str] = "hex",
    top: str | None = None,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    for_loss: bool = False,
    well_formed: bool = False,
    trace: bool = False,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> VectorsResult:
    """Write a vector set into the folder ``out``, from ``arrays`` or from seeded stimulus.

    With ``dut`` the sources are looked over, and a bench replaces their initial values.
    """
    seed, words = checked_seed(seed), checked_words(words, arrays is not None)
    folder, formats = checked_path("--out", out), Formats.parse(format)
    if top is not None and not formats.benches:
        raise InputError("--top names the core in a bench; add --format sv or --format vhdl")
    check_folder(folder, [*FILE_NAMES, *formats.files])
    presets, of_sources = _looked_over(dut, top, defines, include)
    job = make_job(core, keys, config, arrays)
    top = top_name(job, top)
    for name in formats.benches:
        (check_entity_name if name.endswith(".vhd") else check_module_name)(top)
    if trace:
        tracer_of(job).check_size(job.config, words or 0)
    vector_set = make_vectors(job, seed, words, progress, for_loss, well_formed)
    nodes = tracer_of(job)(job.config, vector_set.input) if trace else None
    files: dict[str, Content] = {**vector_pieces(vector_set, nodes)}
    files |= {name: write(vector_set) for name, write in formats.writers.items()}
    for name in formats.benches:
        files[name] = bench_text(name, vector_set, top, job.core.busy_cycles(job.config), presets)
    if formats.benches:
        files |= short_pass_files(vector_set, opening_model(vector_set))
    tell(progress, "writing the files")
    before = _manifest_in(folder)
    written = write_folder(folder, files)
    remove_other_traces(folder, written)
    left = [name for name in EVERY_FORMAT.files if name not in files and (folder / name).exists()]
    warnings = vector_warnings(vector_set) + of_sources
    if left and before not in (None, _manifest_in(folder)):
        warnings.append(f"left from other vectors: {', '.join(left)}; delete them, or use --format")
    return VectorsResult(
        core=vector_set.core,
        config=vector_set.config,
        seed=vector_set.seed,
        words=vector_set.input.words,
        frames=len(vector_set.input.lengths),
        input_scale=vector_set.input_scale,
        saturations=dict(vector_set.saturations),
        warnings=warnings,
        files=written,
    )
