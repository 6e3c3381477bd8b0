"""The clocks that the decoder takes for a frame, from its program."""

from dataclasses import replace

from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import geometry_of
from goldcell.rtl.fec.ldpc.loader import bank_lanes, buffered_columns
from goldcell.rtl.fec.ldpc.sequencer import Programs

_RESTART_CLOCKS, _HANDOVER_CLOCKS = 8, 20


def frame_clocks(config: LdpcConfig, code: LdpcCode) -> int:
    """From one frame to the next, for a core of one code that runs every iteration.

    Exact for the iterations, and within a few clocks a column for loading and unloading.
    """
    geometry, z = geometry_of(config), code.lifting
    scheduled = config
    if config.fewest_layers:  # it plays the start of a longer program, which takes about as long
        graph = config.names_of(code)["base_graph"]
        scheduled = replace(config, base_graph=graph, layers=len(code.layers))
    phases, slots = geometry.phases, Programs(scheduled, geometry).slots_of(code)
    iteration = (len(slots) + 1) * phases + geometry.times.store + _RESTART_CLOCKS - 1
    banks = -(-geometry.lanes // bank_lanes(config))
    column_in, column_out = -(-z // config.llrs_per_word) + banks * phases, -(-z // 8)
    sent, message = len(code.sent_columns), len(code.message_columns)
    between = max(
        code.columns * (phases + 2),
        (sent - buffered_columns(config, geometry)) * column_in,
        (message - geometry.buffered_columns(message)) * column_out,
    )
    busy = config.iterations * iteration + between + _HANDOVER_CLOCKS
    return max(busy, sent * column_in, message * column_out)
