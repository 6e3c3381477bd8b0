"""The loss of a user's core, and the figures of ours that a report sets beside it."""

import math
from dataclasses import asdict, dataclass, replace
from typing import cast

from goldcell.api.cosim import Bench, Verdict
from goldcell.api.job import Job
from goldcell.api.options import Progress
from goldcell.api.own_rtl import OwnRtl
from goldcell.api.write_vectors import vectors_for
from goldcell.errors import InputError
from goldcell.records import LossRecord, RelativeLossRecord
from goldcell.results import Result
from goldcell.synth.power.report import AreaResult
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.relative_loss import RelativeLoss

_ANY_LOSS_DB = 3.0
_WORKING = (None, "mismatch", "loss")
"""The faults of a core that still answers every word."""


@dataclass(frozen=True, kw_only=True)
class Ours(Result):
    """Our core with the same keys. One that is only a model has no ``cosim`` and no ``area``."""

    cosim: Verdict | None
    """None for a model-only core, as is ``area``."""
    area: AreaResult | None
    loss_db: float | None
    loss: LossRecord | None


def _with_ours(relative: RelativeLoss, ours: LossRecord) -> LossRecord:
    """Ours is against floating point, so the two add up to the same kind of figure."""
    loss_db = uncertainty = None
    if relative.loss_db is not None and ours["loss_db"] is not None:
        loss_db = round(ours["loss_db"] + relative.loss_db, 4)
        if ours["uncertainty_db"] is not None:
            uncertainty = round(math.hypot(ours["uncertainty_db"], relative.uncertainty_db or 0), 4)
    more = (
        "more than can be measured" if relative.loss_db is None else f"{relative.loss_db:+.4f} dB"
    )
    method = (
        f"as our loss plus yours against ours, {more} by {relative.measure}: {relative.method}."
    )
    return {
        "loss_db": loss_db,
        "uncertainty_db": uncertainty,
        "method": " ".join(
            [method, *(f"{line[0].upper()}{line[1:]}." for line in relative.faults[:1])]
        ),
        "against_ours": cast(RelativeLossRecord, asdict(relative)),
    }


def own_loss(
    job: Job,
    bench: Bench,
    own: OwnRtl,
    verdicts: list[Verdict],
    ours: LossRecord,
    progress: Progress,
) -> tuple[LossRecord | None, list[str]]:
    """The loss, or else None and a warning that says why it was not measured."""
    rules, verdict = own.rules, next((x for x in verdicts if not x.passed), verdicts[0])
    if not own.takes_fading:
        reason = "it has no gain input; `cosim --max-loss` gives its loss against ours in AWGN"
        return None, [f"the loss of {verdict.top} in a fading channel was not measured: {reason}"]
    if verdict.loss:
        return _with_ours(verdict.loss, ours), []
    # A core that lacks an input has matched the model only where that input does not matter,
    # and one with equalised cells only on what its ports leave of them.
    given = own.port_map
    whole = given is None or (all(given.fields["input"].values()) and given.input.cells == "faded")
    if verdict.passed and whole and not (rules.tolerance or rules.decisions):
        method = f"The model's, as no word differed from it. {ours['method']}"
        return ours | {"method": method, "against_ours": None}, []
    reason = f"its verdict is {verdict.fault}"
    if verdict.fault in _WORKING and rules.max_loss is None:
        rules = Comparison(
            ignore=rules.ignore, ignore_parity=rules.ignore_parity, max_loss=_ANY_LOSS_DB
        )
        try:
            vector_set = vectors_for(replace(job, arrays=None), rules, bench.seed, None, progress)
            found = bench.judge(
                vector_set, [], verdict.top, None, progress, replace(own, rules=rules, nodes=())
            )
        except InputError as error:
            reason = str(error)
        else:
            if found.loss:
                return _with_ours(found.loss, ours), []
            reason = found.failures[0]
    return None, [f"the loss of {verdict.top} was not measured: {reason}"]
