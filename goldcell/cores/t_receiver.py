"""The whole DVB-T receiver, from an ADC's samples to the transport stream."""

from dataclasses import replace
from functools import partial
from typing import Any

from goldcell.cores import t_backend, t_equaliser, t_synchroniser
from goldcell.cores.chain import Cores, chain_core, stage_components
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_receiver import model
from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.refmodel.chains.t_receiver.stimulus import receiver_stimulus

_BACK_END = dict(zip(TBackendConfig().stages, t_backend.CORE.stages, strict=True))
_STAGES: Cores = {"synchroniser": t_synchroniser.CORE, "equaliser": t_equaliser.CORE, **_BACK_END}
_CHAIN = chain_core(
    "t-receiver",
    "DVB-T receiver from an ADC's samples to transport packets, which finds its mode and offsets",
    TReceiverConfig,
    _STAGES,
)


def _component(config: TReceiverConfig) -> Any:
    from goldcell.rtl.frontend.t_receiver import TReceiver

    return TReceiver(config, stage_components(_STAGES, config))


CORE = replace(
    _CHAIN,
    model=partial(model.receive_stream, {name: core.model for name, core in _BACK_END.items()}),
    stimulus=receiver_stimulus,
    output_arrays=t_backend.CORE.output_arrays,
    mode_keys=t_synchroniser.CORE.mode_keys,
    model_arrays=model.receive_arrays,
    chunked=model.ChunkedTReceiver,
    cautions=model.CAUTIONS,
    component=_component,
)
