"""Every experiment, in the order of the papers."""

from goldcell.papers import (
    dvb_t,
    estimators,
    etfm,
    mimo_arithmetic,
    mimo_metric,
    mimo_ranking,
    operations,
    receiver_time,
    rotation,
    sfn_thesis,
    simpler_demappers,
    t2_study,
    yardsticks,
)
from goldcell.papers.experiment import DIVERSITY, DVB_T_THESIS, OTHERS, SFN_THESIS, T2_STUDY

PAPERS = (DIVERSITY, T2_STUDY, DVB_T_THESIS, SFN_THESIS, OTHERS)

_MODULES = (
    *(rotation, simpler_demappers, operations, mimo_arithmetic, mimo_ranking, mimo_metric, etfm),
    *(t2_study, estimators, dvb_t, receiver_time, sfn_thesis, yardsticks),
)
EXPERIMENTS = {
    experiment.name: experiment
    for paper in PAPERS
    for module in _MODULES
    for experiment in module.EXPERIMENTS
    if experiment.paper == paper
}
