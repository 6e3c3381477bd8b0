"""A chain of cores as one core, with a named tap after each stage."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from goldcell.cores.core import Core, LossMeasure
from goldcell.cores.floating import floating_llrs
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.chains.backend.config import BackendConfig
from goldcell.refmodel.chains.backend.loss import BackendConditions, Receive
from goldcell.refmodel.chains.backend.model import output_arrays, with_faults
from goldcell.refmodel.chains.chain import chain_stream
from goldcell.refmodel.transport.bb.model import PACKET_ARRAYS

C = TypeVar("C", bound=ChainConfig)
Cores = Mapping[str, Core[Any]]
B = TypeVar("B", bound=BackendConfig)


def stage_components(cores: Cores, config: ChainConfig) -> dict[str, Any]:
    from goldcell.rtl.lib.chain import Bypassed

    stages = {}
    for stage, ports in config.ports.items():
        build = cores[stage].component
        assert build
        stages[stage] = build(config.stages[stage])
        if ports.gives != stages[stage].output_layout and stage in config.bypassed:
            stages[stage] = Bypassed(stages[stage], ports)
    return stages


def chain_core(name: str, summary: str, config_type: type[C], cores: Cores) -> Core[C]:
    """``cores`` has the names and the order of the config's stages."""
    first_name, first = next(iter(cores.items()))
    model = partial(chain_stream, {stage: core.model for stage, core in cores.items()})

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

    def component(config: C) -> Any:
        from goldcell.rtl.lib.chain import Chain

        return Chain(stage_components(cores, config), config.counters)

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
        component=component if all(core.component for core in cores.values()) else None,
    )


def backend_core(
    chain: Core[B],
    measure: Callable[[B, Receive, str, int], Loss],
    floating_decoder: Callable[[Any, Stream], StreamResult],
    llr_unit: Callable[[B], float] = lambda config: 1.0,
) -> Core[B]:
    """A chain that gives packets, with its counters beside them.

    Its reference has max-log and ``floating_decoder``, with LLRs in ``llr_unit`` between them.
    """

    def model(config: B, stream: Stream) -> StreamResult:
        return with_faults(config, chain.model(config, stream))

    def model_arrays(config: B, arrays: Arrays) -> ArrayResult:
        stream, at_input = chain.to_stream(config, arrays)
        result = model(config, stream)
        return ArrayResult(output_arrays(config, result), {**at_input, **result.saturations})

    def reference(config: B, arrays: Arrays) -> Arrays:
        assert chain.cells is not None
        stream, _ = chain.to_stream(config, arrays)
        llrs: Any = floating_llrs(chain.cells, config.stages["demapper"], arrays, stream)
        demapped = replace(stream, data={"llr": llrs / llr_unit(config)})
        models = {name: core.model for name, core in zip(config.stages, chain.stages, strict=True)}
        models |= {"demapper": lambda *_: StreamResult(demapped), "decoder": floating_decoder}
        return output_arrays(config, chain_stream(models, config, stream))

    def measure_loss(config: B, conditions: BackendConditions, seed: int) -> Loss:
        return measure(config, lambda x: model_arrays(config, x).arrays, conditions.channel, seed)

    counters = {f"status_{counter.name}": counter.about for counter in chain.config.counters}
    return replace(
        chain,
        model=model,
        model_arrays=model_arrays,
        reference=reference,
        output_arrays={**PACKET_ARRAYS, **chain.output_arrays, **counters},
        loss=LossMeasure(BackendConditions, measure_loss),
    )
