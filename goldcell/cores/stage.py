"""A transmit stage as a model-only core."""

from collections.abc import Callable
from typing import TypeVar

from goldcell.cores.core import Core
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.stage import Stage
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.frames import MODE_ARRAYS

C = TypeVar("C", bound=StageConfig)

_MODE_KEYS = (
    *("standard", "frame", "rate", "modulation", "rotation", "fft", "hierarchy", "lp_rate"),
    *("scheme", "bpcu", "imbalance_db"),
)


def stage_core(
    name: str,
    summary: str,
    config_type: type[C],
    stage: Callable[[C], Stage],
    takes: tuple[str, str],
    gives: tuple[str, str],
    also: tuple[str, ...] = (),
) -> Core[C]:
    """``takes`` and ``gives`` are an array's name and description; ``also`` has other names."""
    names = (takes[0], *also)
    modes: dict[str, str] = MODE_ARRAYS if issubclass(config_type, CodeChoice) else {}
    return Core(
        name=name,
        summary=f"{summary} (model only)",
        config=config_type,
        model=lambda config, stream: stage(config).model(stream),
        stimulus=lambda config, seed, words: stage(config).stimulus(seed, words),
        input_arrays=dict([takes]),
        optional_arrays={**dict.fromkeys(also, f"another name for {takes[0]}"), **modes},
        other_names=also,
        output_arrays=dict([gives]),
        mode_keys=tuple(key for key in _MODE_KEYS if key in config_type.key_info()),
        to_stream=lambda config, arrays: stage(config).to_stream(arrays, names),
        model_arrays=lambda config, arrays: stage(config).model_arrays(arrays, names, gives[0]),
    )
