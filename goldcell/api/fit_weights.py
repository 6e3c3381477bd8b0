"""Search for the weights of the four-parameter metric."""

from dataclasses import dataclass
from typing import Any

from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_seed, tell
from goldcell.api.options import SEED, ConfigSource, Progress
from goldcell.errors import InputError
from goldcell.records import Keys, Weights
from goldcell.refmodel.base.config import flatten_keys, part_of, unknown_name
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.loss import MimoConditions
from goldcell.refmodel.mapping.mimo.metrics import WEIGHT_NAMES
from goldcell.refmodel.mapping.mimo.weights import search_weights
from goldcell.results import Result


@dataclass(frozen=True, kw_only=True)
class WeightsResult(Result):
    config: Keys
    seed: int
    cn_db: float
    cells: int
    method: str
    rows: list[Weights]


def fit_weights(
    *, seed: int = SEED, config: ConfigSource = None, progress: Progress = None, **keys: Any
) -> WeightsResult:
    """The weights with which a ``mimo-demapper``'s LLRs come nearest to the Euclidean ones."""
    known = MimoDemapperConfig.key_info() | MimoConditions.key_info()
    words = flatten_keys(keys, known)
    given, searched = file_keys(config, known) | words, ("metric", *WEIGHT_NAMES)
    for name in given:
        if name not in known:
            raise unknown_name("key", name, known)
        if name in searched and name in words:
            raise InputError(f"{name} is what the search sets; leave it out")
    given = {name: value for name, value in given.items() if name not in searched}
    core, where = part_of(MimoDemapperConfig, given, search="full"), part_of(MimoConditions, given)
    seed = checked_seed(seed)
    tell(progress, "searching")
    cn_db, cells, found = search_weights(core, where, seed)
    rows = [
        Weights(
            name=name,
            lambda0=x[0],
            gamma0=x[1],
            lambda1=x[2],
            gamma1=x[3],
            llr_rms_error=round(error, 4),
        )
        for name, (x, error) in found.items()
    ]
    method = (
        f"RMS error of the natural-log LLRs against the Euclidean metric's: {core.scheme} at "
        f"{core.bpcu} bits, {core.search} search, {where.channel_text}, rate {where.rate} at "
        f"{cn_db:.1f} dB, on {cells} channel uses other than those of the search"
    )
    used = {name: value for name, value in core.to_keys().items() if name not in searched}
    return WeightsResult(
        config=used | where.to_keys(), seed=seed, cn_db=cn_db, cells=cells, method=method, rows=rows
    )
