"""The soft demapper for 2x2 spatial multiplexing."""

from goldcell.cores.core import CellInput, Core, LossMeasure, on_demand
from goldcell.refmodel.mapping.mimo import model
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, loss_curve
from goldcell.refmodel.mapping.mimo.nodes import TRACER
from goldcell.refmodel.mapping.mimo.stimulus import mimo_stimulus

CORE = Core(
    name="mimo-demapper",
    summary="Max-log soft demapper for 2x2 SM, eSM and eSM with phase hopping",
    revision=2,
    config=MimoDemapperConfig,
    model=model.demap_stream,
    stimulus=mimo_stimulus,
    input_arrays={
        "y": "[n, rx] received cells",
        "h": "[n, rx, tx] channel, or [rx, tx] for all; each antenna sends unit power through it",
        "noise_var": "complex noise variance at one antenna: one number, or one for each frame",
    },
    optional_arrays={"lengths": "channel uses in each frame, if frames are not FEC blocks"},
    columns={"y": ["y1", "y2"], "h": [["h11", "h12"], ["h21", "h22"]]},
    output_arrays={
        "llr": "[n, bit] raw LLRs: the first cell's, y0 first, and then the second's",
        "llr_step": "the natural-log LLR that one raw step stands for",
    },
    mode_keys=("scheme", "bpcu", "imbalance_db", "angle", "alpha"),
    to_stream=model.arrays_to_stream,
    model_arrays=model.demap_arrays,
    cells=CellInput(lambda config, mode, *cells: maxlog_llrs(config, *cells)),
    tracer=TRACER,
    cautions={
        "weak_gain": "h uses little of the input's range",
        "snr_ceiling": "noise_var is below the port's -48 dB, so the LLRs are too small",
    },
    component=on_demand("goldcell.rtl.mapping.mimo.demapper:MimoDemapper"),
    loss=LossMeasure(
        MimoConditions, on_demand("goldcell.link.decoded_loss:mimo_demapper_loss"), loss_curve
    ),
)
