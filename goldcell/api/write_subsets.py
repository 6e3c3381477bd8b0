"""Train and save the demapper's candidate subsets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_path, checked_seed
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.records import Keys
from goldcell.refmodel.base.config import flatten_keys
from goldcell.refmodel.mapping.qam.subsets import FORMAT
from goldcell.refmodel.mapping.qam.training import TrainingConfig, train_subsets
from goldcell.results import Result
from goldcell.vectors.io.safe_write import check_json, write_json


@dataclass(frozen=True, kw_only=True)
class SubsetsResult(Result):
    config: Keys
    seed: int
    files: list[Path]


def write_subsets(
    *,
    out: Pathlike,
    seed: int = SEED,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> SubsetsResult:
    """Train subsets on a channel and save them as ``out``, for the demapper's ``trained_on``."""
    known = TrainingConfig.key_info()
    training = TrainingConfig.from_keys(file_keys(config, known) | flatten_keys(keys, known))
    seed, path = checked_seed(seed), checked_path("--out", out)
    check_json(path, FORMAT)
    write_json(path, train_subsets(training, seed, progress).to_json())
    return SubsetsResult(config=training.to_keys(), seed=seed, files=[path])
