"""What today's catalogue can say of a stored vector set, which may hold other arithmetic."""

import os
import shlex
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.job import Job, make_job
from goldcell.api.options import MAX_WORDS
from goldcell.cores import find_core
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout, Stream
from goldcell.refmodel.standards.convolutional import STANDARD_CODES
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.sets.loss_ladder import SENT
from goldcell.vectors.sets.manifest import describe_port
from goldcell.vectors.sets.packing import hex_bytes, select_frames
from goldcell.vectors.sets.vector_set import MANIFEST, VectorSet


def is_current(vector_set: VectorSet) -> bool:
    return vector_set.revision == find_core(vector_set.core).total_revision


def stored_job(vector_set: VectorSet) -> Job:
    keys = vector_set.config
    if "generators" in keys and "puncturing" not in keys and keys["generators"].count(",") == 1:
        # A set from before that key has DVB-T's patterns, whatever its two generators.
        keys = {**keys, "puncturing": STANDARD_CODES[DVB_T].puncturing}
    if not is_current(vector_set):
        known = find_core(vector_set.core).config.key_info()
        keys = {name: value for name, value in keys.items() if name in known}
    return make_job(vector_set.core, {}, keys)


def _revisions(vector_set: VectorSet) -> str:
    return (
        f"the vectors hold revision {vector_set.revision} of {vector_set.core}'s arithmetic, "
        f"and this goldcell has revision {find_core(vector_set.core).total_revision}"
    )


def revision_notes(vector_set: VectorSet) -> list[str]:
    """For a core that failed, which may follow the other revision."""
    try:
        return [] if is_current(vector_set) else [_revisions(vector_set)]
    except InputError:
        return []  # a user's own core, whose file was not named


def check_replay(vector_set: VectorSet, folder: Path) -> None:
    """Our RTL has only today's arithmetic."""
    if is_current(vector_set):
        return
    core = find_core(vector_set.core)
    source = ["--in", "YOUR_INPUT"]
    if vector_set.seed is not None:
        words = min(vector_set.input.words, MAX_WORDS)
        source = ["--seed", str(vector_set.seed), "--words", str(words)]
    source += ["--for-loss"] * (SENT in vector_set.taps)
    command = ["goldcell", "vectors", core.argument, "--config", str(folder / MANIFEST), *source]
    # Beside the old set, which may be all that judges a user's RTL.
    anew = f"{os.path.abspath(folder)}-r{core.total_revision}"
    raise InputError(
        f"{_revisions(vector_set)}, so they judge only RTL of your own (--dut); "
        f"make them anew with: {shlex.join([*command, '--out', anew])}"
    )


def rerunner(job: Job) -> Rerun:
    """The job's model, for the diagnosis."""

    def rerun(stream: Stream, keys: Mapping[str, Any]) -> Stream | None:
        try:
            config = job.config.from_keys(job.config.to_keys() | dict(keys)) if keys else job.config
            return job.core.model(config, stream).output
        except InputError:
            return None

    return rerun


def _frames(layout: Layout, stream: Stream) -> list[bytes]:
    text = hex_bytes(layout, stream, "stored")
    line = len(text) // max(stream.words, 1)
    spans = zip(stream.starts.tolist(), stream.lengths.tolist(), strict=True)
    return [text[start * line : (start + length) * line] for start, length in spans]


def _recorded(vector_set: VectorSet) -> Rerun:
    """The stored answers to some of the stored frames, for a core that has no state."""
    layout = vector_set.input_layout
    stored = _frames(layout, vector_set.input)

    def rerun(stream: Stream, keys: Mapping[str, Any]) -> Stream | None:
        kept, place = np.zeros(len(stored), bool), -1
        try:
            for frame in _frames(layout, stream):
                kept[place := stored.index(frame, place + 1)] = True
        except (ValueError, InputError):
            return None
        return None if keys else select_frames(vector_set.expected, kept)

    return rerun


def _recorded_if_stateless(job: Job, vector_set: VectorSet) -> Rerun | None:
    frame_for_frame = len(vector_set.input.lengths) == len(vector_set.expected.lengths)
    return _recorded(vector_set) if frame_for_frame and job.core.chunked is None else None


def _model_of(vector_set: VectorSet) -> Rerun | None:
    try:
        job = stored_job(vector_set)
    except InputError:
        return None
    given, expected, layout = vector_set.input, vector_set.expected, vector_set.output_layout
    layouts = job.config.input_layout, job.config.output_layout, vector_set.input_layout, layout
    ports = [describe_port(x, given) for x in layouts]
    model = rerunner(job) if ports[:2] == ports[2:] else None
    if is_current(vector_set):
        return model
    # A revision changes some configs and inputs, and today's model still speaks for the rest.
    answer = model(given, {}) if model else None
    if answer is not None and _frames(layout, answer) == _frames(layout, expected):
        return model
    return _recorded_if_stateless(job, vector_set)


def opening_model(vector_set: VectorSet) -> Rerun | None:
    """For pieces of the set. Today's model may answer them otherwise than an older one did."""
    try:
        if is_current(vector_set):
            return stored_rerunner(vector_set)
        return _recorded_if_stateless(stored_job(vector_set), vector_set)
    except InputError:
        return None  # a user's own core, whose file was not named


def stored_rerunner(vector_set: VectorSet) -> Rerun:
    """The set's own arithmetic, as far as it is known here. It loads only when it is needed."""
    model = cache(lambda: _model_of(vector_set))
    return lambda stream, keys: rerun(stream, keys) if (rerun := model()) else None
