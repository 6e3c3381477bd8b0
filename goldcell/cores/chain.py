"""A chain of cores as one core, with a named tap after each stage."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from goldcell.cores.core import Core
from goldcell.refmodel.base.chain import COUNTER_BITS, ChainConfig
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Field, Stream, StreamResult

C = TypeVar("C", bound=ChainConfig)
Cores = Mapping[str, Core[Any]]


def _with_user(stream: Stream, fields: Iterable[Field], beside: Stream) -> Stream:
    user = {**beside.user, **stream.user}
    return Stream(stream.data, stream.lengths, {field.name: user[field.name] for field in fields})


def chain_model(cores: Cores, config: ChainConfig, stream: Stream) -> StreamResult:
    saturations: dict[str, int] = {}
    taps = {}
    for (stage, own), ports in zip(config.stages.items(), config.ports.values(), strict=True):
        result = cores[stage].model(own, _with_user(stream, own.input_layout.user, stream))
        stream = taps[stage] = _with_user(result.output, ports.gives.user, stream)
        saturations |= {f"{stage}.{place}": n for place, n in result.saturations.items()}
    return StreamResult(stream, saturations, taps)


def status_of(config: ChainConfig, taps: Mapping[str, Stream]) -> dict[str, int]:
    """What the counters show once all words have left. An older set's taps may lack some."""
    status = {}
    for counter in config.counters:
        tap = taps.get(counter.stage)
        if tap is None or counter.field not in (None, *tap.user):
            continue
        values = tap.lengths if counter.field is None else tap.user[counter.field]
        total = np.sum(values, dtype=np.int64) if counter.sums else np.count_nonzero(values)
        status[f"status_{counter.name}"] = int(total) % (1 << COUNTER_BITS)
    return status


def chain_core(name: str, summary: str, config_type: type[C], cores: Cores) -> Core[C]:
    """``cores`` has the names and the order of the config's stages."""
    first_name, first = next(iter(cores.items()))

    def model(config: C, stream: Stream) -> StreamResult:
        return chain_model(cores, config, stream)

    def to_stream(config: C, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
        return first.to_stream(config.stages[first_name], arrays)

    def model_arrays(config: C, arrays: Arrays) -> ArrayResult:
        stream, at_input = to_stream(config, arrays)
        result = model(config, stream)
        tapped = {
            f"{stage}.{field}": values
            for stage, tap in result.taps.items()
            for field, values in tap.data.items()
        }
        return ArrayResult({**result.output.data, **tapped}, {**at_input, **result.saturations})

    builders = {stage: core.component for stage, core in cores.items() if core.component}

    def component(config: C) -> Any:
        from goldcell.rtl.lib.chain import Bypassed, Chain

        stages = {stage: builders[stage](own) for stage, own in config.stages.items()}
        for stage, ports in config.ports.items():
            if ports.gives != stages[stage].output_layout and stage in config.bypassed:
                stages[stage] = Bypassed(stages[stage], ports)
        return Chain(stages, config.counters)

    return Core(
        name=name,
        summary=summary,
        config=config_type,
        stages=tuple(cores.values()),
        model=model,
        stimulus=lambda config, seed, words: first.stimulus(config.stages[first_name], seed, words),
        input_arrays=first.input_arrays,
        optional_arrays=first.optional_arrays,
        other_names=first.other_names,
        output_arrays={field.name: field.about for field in config_type().output_layout.data},
        to_stream=to_stream,
        model_arrays=model_arrays,
        cells=first.cells,
        cautions={
            **first.cautions,
            **{f"{s}.{name}": text for s, c in cores.items() for name, text in c.cautions.items()},
        },
        busy_cycles=lambda config: sum(
            cores[s].busy_cycles(own) for s, own in config.stages.items()
        ),
        component=component if len(builders) == len(cores) else None,
    )
