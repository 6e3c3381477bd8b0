"""A user's cells: brought to a core's port, and their LLRs set beside floating point's."""

from collections.abc import Iterator
from typing import Any

from goldcell.cores.core import Core
from goldcell.cores.floating import floating_frames
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.streams import Arrays, Scale
from goldcell.refmodel.mapping.agreement import Agreement, Frame, agreement
from goldcell.refmodel.mapping.gain_control import at_port_level
from goldcell.vectors.sets.vector_set import VectorSet


def demapper_of(config: Any) -> Any:
    """The config of a core that takes cells, or of the first stage of a chain that does."""
    return next(iter(config.stages.values())) if isinstance(config, ChainConfig) else config


def controls_gain(core: Core[Any], config: Any) -> bool:
    return core.cells is not None and bool(demapper_of(config).gain_control)


def gain_controlled(core: Core[Any], config: Any, arrays: Arrays) -> tuple[Arrays, Scale]:
    if not controls_gain(core, config):
        return arrays, 1.0
    return at_port_level(
        config.input_layout, arrays, lambda: core.to_stream(config, arrays)[0].lengths
    )


def against_floating(
    core: Core[Any], config: Any, arrays: Arrays, vector_set: VectorSet
) -> Agreement | None:
    """``vector_set`` was made from ``arrays``. None unless the core takes cells."""
    if (cells := core.cells) is None:
        return None
    demapper, given = demapper_of(config), vector_set.input
    output = next(iter(vector_set.taps.values()), vector_set.expected)
    number = demapper.output_layout.data[0].format
    hard = (number.width == 1) / 2

    def frames() -> Iterator[Frame]:
        for own, mode, floating in floating_frames(cells, demapper, arrays, given):
            raw, step = output.data["llr"][own, : floating.shape[1]], cells.llr_step(demapper, mode)
            yield Frame((raw + hard) * (step * demapper.llr_sign), floating, step)

    return agreement(frames(), number.max_raw + hard, cells.any_scale(demapper))
