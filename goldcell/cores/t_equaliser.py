"""The causal DVB-T equaliser, from each symbol's carriers to its data cells."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.frontend.t_carriers.config import SYMBOL_FIELDS
from goldcell.refmodel.frontend.t_equaliser import model
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.nodes import TRACER
from goldcell.refmodel.frontend.t_equaliser.stimulus import equaliser_stimulus

CORE = Core(
    name="t-equaliser",
    summary="DVB-T channel estimator and equaliser, with Wiener filters, the noise level and spurs",
    config=EqualiserConfig,
    model=model.equalise_stream,
    stimulus=equaliser_stimulus,
    input_arrays={"carriers": "[symbol, carrier] complex raw integers, or frames end to end"},
    optional_arrays={
        "lengths": "carriers in each frame, for frames end to end",
        **{x.name: "as on the port, for all frames or for each" for x in SYMBOL_FIELDS},
    },
    output_arrays={
        "y": "data cells without their channel's phase, symbols end to end",
        "h": "the size of each one's channel",
        "noise_var": "[symbol] the noise, with the estimate's own",
        "lengths": "[symbol] cells",
        **{x.name: "[symbol] as on the port" for x in EqualiserConfig().output_layout.user[1:]},
    },
    to_stream=model.arrays_to_stream,
    model_arrays=model.equalise_arrays,
    tracer=TRACER,
    cautions={"no_cells": "no cell came out; that takes four symbols in a row, and a lock"},
    component=on_demand("goldcell.rtl.frontend.t_equaliser.equaliser:Equaliser"),
)
