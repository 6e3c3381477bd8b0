"""The study's descent against Optuna's TPE, on the demapper's default space.

    ./run pip install optuna
    ./run python benchmarks/explore_search.py

Both see the same estimates of loss and size, and TPE gets as many designs as the descent took.
"""

from contextlib import closing

import optuna
from markdown_table import print_row

from goldcell.link.measure import Limits, Runner
from goldcell.runtime.workers import Workers
from goldcell.study.costs import CostRule
from goldcell.study.descent import Descent, estimate_db
from goldcell.study.evaluator import Evaluator
from goldcell.study.problem import problem_of
from goldcell.study.simulation import Simulator
from goldcell.study.space import Space
from goldcell.study.subject import Subject
from goldcell.study.tasks import Tasks
from goldcell.study.trial import Goal, Trial

KEYS = {"modulation": "256qam", "rate": "3/4", "erasures": 0.15, "cycles_per_cell": 8}
AIM_DB, SEED = 0.065, 1
_FAILED = 1e6


def by_tpe(space: Space, evaluator: Evaluator, count: int) -> list[Trial]:
    sampler = optuna.samplers.TPESampler(
        seed=SEED, multivariate=True, constraints_func=lambda t: [t.user_attrs["excess"]]
    )
    study, tried = optuna.create_study(sampler=sampler), []
    study.enqueue_trial({axis.name: axis.start for axis in space.axes})
    for _ in range(count):
        asked = study.ask()
        point = tuple(
            asked.suggest_int(axis.name, 0, len(axis.values) - 1)
            if axis.is_ordered
            else asked.suggest_categorical(axis.name, range(len(axis.values)))
            for axis in space.axes
        )
        evaluator.screen([trial := evaluator.trial(space.keys(point))])
        asked.set_user_attr("excess", min(estimate_db(trial), _FAILED) - AIM_DB)
        study.tell(asked, evaluator.cost(trial) or _FAILED)
        tried.append(trial)
    return tried


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    problem = problem_of(Subject("demapper"), KEYS, None, None, False, False)
    assert problem.space is not None
    with closing(Workers()) as pool:
        tasks, rule = Tasks(pool), CostRule.checked(*[None] * 5)
        simulator = Simulator(Runner(pool, None, SEED), tasks, 1e-4, Limits(frames=10_000))
        evaluator = Evaluator(problem.subject, rule, tasks, simulator, ("", ""), None)
        descent = Descent(problem.space, evaluator, Goal())
        descent.from_each_family(AIM_DB)
        ours = list(descent.points)
        for name, tried in {
            "descent": ours,
            "TPE": by_tpe(problem.space, evaluator, len(ours)),
        }.items():
            within = [trial for trial in tried if estimate_db(trial) <= AIM_DB]
            best = min(within, key=lambda trial: evaluator.estimated_cost(trial))
            evaluator.synthesise([best])
            print_row(name, len(tried), f"{best.cost:,.0f}", f"{estimate_db(best):.3f}")
