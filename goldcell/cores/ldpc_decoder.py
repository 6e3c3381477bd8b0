"""The layered LDPC decoder of DVB-T2, DVB-NGH and DVB-S2."""

from goldcell.cores.core import Core, LossMeasure, on_demand
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.fec.frames import MODE_ARRAYS
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.layers import layers_of
from goldcell.refmodel.fec.ldpc.loss import measure_core_loss
from goldcell.refmodel.fec.ldpc.model import (
    arrays_to_stream,
    decode_arrays,
    decode_stream,
    floating_arrays,
)
from goldcell.refmodel.fec.ldpc.stimulus import ldpc_stimulus
from goldcell.refmodel.standards.fec_codes import GROUP_BITS

_MOST_IDLE_CLOCKS_PER_LAYER = 100


def _busy_cycles(config: LdpcConfig) -> int:
    """With room for a core that reads and writes in turn."""
    return config.iterations * max(
        3 * len(layers_of(code).groups) * GROUP_BITS // config.lanes
        + code.q * _MOST_IDLE_CLOCKS_PER_LAYER
        for code in config.codes
    )


CORE = Core(
    name="ldpc-decoder",
    summary="Layered LDPC decoder for DVB-T2, NGH and S2",
    config=LdpcConfig,
    model=decode_stream,
    stimulus=ldpc_stimulus,
    input_arrays={"llr": "[frame, n] raw integers in codeword order, or frames end to end"},
    optional_arrays=MODE_ARRAYS,
    output_arrays={
        "bits": "[frame, k] information bits, end to end if their lengths differ",
        "iterations": "[frame] iterations run",
        "converged": "[frame] whether the last iteration confirmed a codeword",
        **dict.fromkeys(("standard", "frame", "rate"), "the mode, for the BCH decoder"),
        "posteriors": "[frame, iteration, n] raw, with dump_posteriors=true",
    },
    mode_keys=("standard", "frame", "rate"),
    to_stream=arrays_to_stream,
    model_arrays=decode_arrays,
    reference=floating_arrays,
    cautions={"unconverged": "some frames did not converge; if all, check the mode and llr_sign"},
    component=on_demand("goldcell.rtl.fec.ldpc.decoder:LdpcDecoder"),
    busy_cycles=_busy_cycles,
    loss=LossMeasure(Config, measure_core_loss),
)
