"""The diversity thesis, section 5.5.2: the four-parameter metric's weights, loss and gates."""

import os
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

from goldcell.api.area import area
from goldcell.api.fit_weights import fit_weights
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.papers.mimo_ranking import THESIS_OFDM
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, measure_core_loss
from goldcell.refmodel.standards.fec_codes import NGH, rates_of
from goldcell.runtime.scratch import scratch_folder

_METRICS = ("four-parameter", "euclidean")


@experiment(
    "metric-weights",
    DIVERSITY,
    "section 5.5.2.1: the best weights of the four-parameter metric",
    method="The search of `goldcell weights`. The metric only ranks, so ratios are compared.",
)
def weights(run: Run) -> Iterator[Row]:
    found = {row["name"]: row for row in fit_weights(seed=run.seed).to_json()["rows"]}
    for stage in "01":
        paper, best = (
            found[name][f"gamma{stage}"] / found[name][f"lambda{stage}"]
            for name in ("thesis optimum", "best")
        )
        claim = claims.amount(round(paper, 2), decimals=2)
        yield Row(f"gamma{stage} / lambda{stage}", claim, Figure.of(best))


@experiment(
    "metric-loss",
    DIVERSITY,
    "section 5.5.2.2: what the four-parameter metric loses",
    method="Loss against the Euclidean metric, both bit-true, by mutual information: 8 bits "
    "per use on Rayleigh fading. The full setting checks each in the link at BER 1e-4.",
    quick=[(rate,) for rate in rates_of(NGH)["short"]],
)
def loss(run: Run, rate: str) -> Iterator[Row]:
    def by_information(metric: str) -> Figure:
        config = MimoDemapperConfig(bpcu=8, search="full", metric=metric)
        found = measure_core_loss(config, MimoConditions(rate=rate), run.seed, run.pick(8, 32))
        return Figure.of(found.db, found.uncertainty)

    simple, exact = map(by_information, _METRICS)
    yield Row(f"rate {rate}", claims.under(0.1), simple - exact)
    if run.full:
        link = {"scheme": "esm-ph", "bpcu": 8, "rate": rate, "channel": "mobile", **THESIS_OFDM}
        link |= {"demapper.kind": "fixed", "demapper.search": "full"}
        simple, exact = (run.required(link | {"demapper.metric": m}, 1e-4, 0.4) for m in _METRICS)
        yield Row(f"rate {rate}, in the link on mobile", claims.under(0.1), simple - exact, True)


@experiment(
    "table-5.26",
    DIVERSITY,
    "table 5.26: the gates of one distance",
    method="NAND2 equivalents from Yosys, for 10-bit inputs and no registers.",
)
def gates(run: Run) -> Iterator[Row]:
    def count(**keys: Any) -> float:
        return float(area("mimo-metric", pipelined=False, **keys).to_json()["gates"])

    # In an empty cache, Yosys runs again.
    with scratch_folder() as folder, patch.dict(os.environ, GOLDCELL_CACHE=str(folder)):
        simple = count(metric="four-parameter")
        exact, folded = (count(metric="euclidean", squarer=x) for x in ("multiplier", "folded"))
    yield Row("exact", claims.amount(2218, "gates"), Figure.of(exact))
    yield Row("four-parameter", claims.amount(460, "gates"), Figure.of(simple))
    saving = claims.amount(79, "%")
    yield Row("saving", saving, Figure.of(100 * (1 - simple / exact)))
    yield Row(
        "saving, against folded squarers", saving, Figure.of(100 * (1 - simple / folded)), True
    )
