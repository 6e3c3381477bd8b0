from goldcell.papers.experiment import Experiment

EXPERIMENTS: list[Experiment] = []
