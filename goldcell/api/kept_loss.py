"""A core's loss, which is kept between runs: it depends on no input, only on keys and a seed."""

import json
import os
from importlib.metadata import version
from typing import cast

from goldcell.api.job import Job
from goldcell.api.option_checks import tell
from goldcell.api.options import Progress
from goldcell.records import LossRecord
from goldcell.runtime.caches import cache_key, load_result, store_result
from goldcell.runtime.sources import source_digest


def _key(what: str, job: Job, seed: int) -> str | None:
    """None if a user's file has a say, as that may change under the same name."""
    keys = [job.config.to_keys(), job.conditions.to_keys() if job.conditions else {}]
    words = (value for part in keys for value in part.values() if isinstance(value, str))
    if job.core.file or any("." in word or os.path.exists(word) for word in words):
        return None
    libraries = map(version, ("scipy", "numba"))
    return cache_key([what, source_digest(), *libraries, json.dumps([job.core.name, keys, seed])])


def core_loss(job: Job, seed: int, progress: Progress) -> LossRecord | None:
    if job.core.loss is None:
        return None
    key = _key("loss", job, seed)
    if key and (kept := load_result(key)):
        return cast(LossRecord, kept)
    tell(progress, "measuring the loss")
    loss = job.core.loss.measure(job.config, job.conditions, seed).to_json()
    if key:
        store_result(key, loss)
    return cast(LossRecord, loss)


def loss_curve(job: Job, seed: int, loss: LossRecord | None) -> list[LossRecord]:
    """``loss`` is the core's own."""
    if loss is None or job.core.loss is None or job.core.loss.curve is None:
        return []
    key = _key("loss curve", job, seed)
    if not (key and (kept := load_result(key))):
        curve = job.core.loss.curve(job.config, job.conditions, seed, loss)
        kept = {"points": [point.to_json() for point in curve]}
        if key:
            store_result(key, kept)
    return list(kept["points"])
