"""The MIMO demapper's distance cell, alone."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.mapping.mimo import metric_model
from goldcell.refmodel.mapping.mimo.metric_cell import MetricCellConfig
from goldcell.refmodel.mapping.mimo.stimulus import metric_stimulus

CORE = Core(
    name="mimo-metric",
    summary="One MIMO candidate's distance: Euclidean, four-parameter or Manhattan",
    config=MetricCellConfig,
    model=metric_model.distances_of_stream,
    stimulus=metric_stimulus,
    input_arrays={"magnitudes": "[n, 4] whole numbers: |Re| and |Im| at each of two antennas"},
    output_arrays={"distance": "[n] raw; squared if the metric is euclidean"},
    to_stream=metric_model.arrays_to_stream,
    model_arrays=metric_model.distances_of_arrays,
    reference=metric_model.floating_arrays,
    component=on_demand("goldcell.rtl.mapping.mimo.metric_cell:MetricCell"),
)
