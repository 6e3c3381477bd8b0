"""A chain of cores as one core, with a named tap after each stage."""

from collections.abc import Mapping
from typing import Any, TypeVar

from goldcell.cores.core import Core
from goldcell.refmodel.chain import ChainConfig
from goldcell.refmodel.streams import ArrayResult, Arrays, Stream, StreamResult

C = TypeVar("C", bound=ChainConfig)


def chain_core(
    name: str, summary: str, config_type: type[C], cores: Mapping[str, Core[Any]]
) -> Core[C]:
    """``cores`` has the names and the order of the config's stages."""
    first_name, first = next(iter(cores.items()))

    def model(config: C, stream: Stream) -> StreamResult:
        saturations: dict[str, int] = {}
        taps = {}
        for stage, own in config.stages.items():
            result = cores[stage].model(own, stream)
            stream = taps[stage] = result.output
            saturations |= {f"{stage}.{place}": n for place, n in result.saturations.items()}
        return StreamResult(stream, saturations, taps)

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
        from goldcell.rtl.chain import Chain

        return Chain({stage: builders[stage](own) for stage, own in config.stages.items()})

    return Core(
        name=name,
        summary=summary,
        config=config_type,
        model=model,
        stimulus=lambda config, seed, words: first.stimulus(config.stages[first_name], seed, words),
        input_arrays=first.input_arrays,
        optional_arrays=first.optional_arrays,
        other_names=first.other_names,
        output_arrays={field.name: field.about for field in config_type().output_layout.data},
        to_stream=to_stream,
        model_arrays=model_arrays,
        cautions={
            **first.cautions,
            **{f"{s}.{name}": text for s, c in cores.items() for name, text in c.cautions.items()},
        },
        busy_cycles=lambda config: sum(
            cores[s].busy_cycles(own) for s, own in config.stages.items()
        ),
        component=component if len(builders) == len(cores) else None,
    )
