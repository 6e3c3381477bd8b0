"""The soft demapper for any constellation, rotated or not."""

from goldcell.cores.core import CellInput, Core, LossMeasure, on_demand
from goldcell.refmodel.mapping.conditions import DemapperConditions
from goldcell.refmodel.mapping.qam import model
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.nodes import TRACER
from goldcell.refmodel.mapping.qam.stimulus import demapper_stimulus

CORE = Core(
    name="demapper",
    summary="Max-log soft demapper for QAM, APSK or your own points, rotated or not",
    config=DemapperConfig,
    revision=2,
    model=model.demap_stream,
    stimulus=demapper_stimulus,
    input_arrays={
        "y": "received cells in order, Q delay still in: [cells] or [blocks, cells]",
        "h": "each cell's channel, or one number for all",
        "noise_var": "complex noise variance: one number, or one for each frame",
    },
    optional_arrays={
        "lengths": "cells in each frame, if frames are not FEC blocks",
        "modulation": "each frame's modulation, for modulation=any",
        "rotation": "each frame's rotation, for rotation=any",
    },
    output_arrays={
        "llr": "[cell, bit] raw LLRs, y0 first",
        "llr_step": "the natural-log LLR that one raw step stands for",
    },
    mode_keys=("modulation", "rotation", "frame", "standard", "rate"),
    to_stream=model.arrays_to_stream,
    model_arrays=model.demap_arrays,
    cells=CellInput(model.floating_frame),
    tracer=TRACER,
    cautions={
        "weak_gain": "h uses little of the input's range",
    },
    component=on_demand("goldcell.rtl.mapping.qam.demapper:Demapper"),
    loss=LossMeasure(
        DemapperConditions,
        on_demand("goldcell.link.decoded_loss:demapper_loss"),
        on_demand("goldcell.refmodel.mapping.qam.loss:loss_curve"),
    ),
)
