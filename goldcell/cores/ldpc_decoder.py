"""The layered decoder of any quasi-cyclic LDPC code."""

from goldcell.cores.core import Core, LossMeasure, on_demand
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.fec.ldpc.code import Layer
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.frames import LDPC_MODE_ARRAYS, LDPC_MODE_KEYS
from goldcell.refmodel.fec.ldpc.loss import measure_core_loss
from goldcell.refmodel.fec.ldpc.model import (
    arrays_to_stream,
    decode_arrays,
    decode_stream,
    floating_arrays,
)
from goldcell.refmodel.fec.ldpc.nodes import TRACER
from goldcell.refmodel.fec.ldpc.stimulus import ldpc_stimulus

_MOST_IDLE_CLOCKS_PER_LAYER, _MOST_IDLE_CLOCKS_PER_REPEAT = 100, 20


def _layer_clocks(layer: Layer, phases: int) -> int:
    """Each update of a column that the layer repeats waits for the one before."""
    repeats = len(layer) - len({column for column, _ in layer})
    idle = _MOST_IDLE_CLOCKS_PER_LAYER + repeats * _MOST_IDLE_CLOCKS_PER_REPEAT
    return 3 * phases * (len(layer) + repeats) + idle


def _busy_cycles(config: LdpcConfig) -> int:
    """With room for a core that reads and writes in turn, and for two frames in it."""
    return (2 * config.iterations) * max(
        sum(_layer_clocks(layer, config.phase_count) for layer in code.layers)
        for code in config.ldpc_codes
    )


CORE = Core(
    name="ldpc-decoder",
    summary="Layered LDPC decoder for DVB, 5G NR, Wi-Fi, ATSC 3.0, CCSDS or your own matrix",
    config=LdpcConfig,
    revision=2,
    model=decode_stream,
    stimulus=ldpc_stimulus,
    input_arrays={"llr": "[frame, n] raw integers in codeword order, or frames end to end"},
    optional_arrays=LDPC_MODE_ARRAYS,
    output_arrays={
        "bits": "[frame, k] information bits, end to end if their lengths differ",
        "iterations": "[frame] iterations run",
        "converged": "[frame] whether the last iteration confirmed a codeword",
        **dict.fromkeys(LDPC_MODE_KEYS, "the mode, where the standard has this key"),
        "posteriors": "[frame, iteration, n] raw, with dump_posteriors=true",
    },
    mode_keys=LDPC_MODE_KEYS,
    to_stream=arrays_to_stream,
    model_arrays=decode_arrays,
    reference=floating_arrays,
    tracer=TRACER,
    cautions={
        "unconverged": "some frames did not converge; if all, check the mode and llr_sign",
        "not_sent": "the LLRs of punctured bits were not 0, and were ignored",
    },
    component=on_demand("goldcell.rtl.fec.ldpc.decoder:LdpcDecoder"),
    busy_cycles=_busy_cycles,
    loss=LossMeasure(Config, measure_core_loss),
)
