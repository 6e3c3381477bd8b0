"""Every figure of a study comes from here: cheap estimates, and then real measurements."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import Any

from goldcell.api.option_checks import tell
from goldcell.api.options import Progress
from goldcell.api.port_ranges import Range
from goldcell.errors import InputError
from goldcell.link.keys import Keys
from goldcell.link.protocol import LinkConfig
from goldcell.refmodel.base.losses import Loss
from goldcell.study import hardware, screening
from goldcell.study.costs import CostRule
from goldcell.study.link_input import node_ranges
from goldcell.study.profiles import DECODER
from goldcell.study.simulation import LinkLoss, Simulator
from goldcell.study.subject import Design, Subject
from goldcell.study.tasks import Failure, Task, Tasks
from goldcell.study.trial import Trial


class Evaluator:
    def __init__(
        self,
        subject: Subject,
        rule: CostRule,
        tasks: Tasks,
        simulator: Simulator,
        sim: tuple[str, str],
        progress: Progress,
    ) -> None:
        """``sim`` is the HDL simulator's name and version."""
        self.subject, self.rule, self.simulator = subject, rule, simulator
        self._tasks, self._sim, self._tell = tasks, sim, partial(tell, progress)
        self._holdout = simulator.with_next_seed()
        self._trials: dict[str, Trial] = {}
        self._by_keys: dict[str, Trial] = {}
        self._simulated: dict[tuple[Any, ...], list[Trial]] = {}
        self._ratios: dict[str, list[float]] = {}
        self.screens_decoder = any(profile.role == DECODER for profile in subject.profiles)
        self.reference_cn_db = [*map(cache(self._reference_cn_db), subject.ideals)]

    def _reference_cn_db(self, link: LinkConfig) -> float:
        where = link.description
        self._tell(f"simulating floating point: {where}")
        cn_db = self.simulator.curve(link).required_cn_db
        if cn_db is None:
            ber = self.simulator.target_ber
            raise InputError(
                f"even floating point was not seen to reach BER {ber:g} with {where}; "
                "ease the link, or raise --target-ber or --frames"
            )
        return cn_db

    def trial(self, keys: Keys) -> Trial:
        """One record for each distinct design, however its keys were put."""
        text = repr(sorted(keys.items()))
        if text not in self._by_keys:
            try:
                design = self.subject.design(keys)
                identity, trial = design.identity, self._new_trial(design)
            except InputError as error:
                identity, trial = text, Trial(dict(keys), error=str(error))
            self._by_keys[text] = self._trials.setdefault(identity, trial)
        return self._by_keys[text]

    def _new_trial(self, design: Design) -> Trial:
        chosen = zip(design.parts, self.subject.profiles, strict=False)
        family = str([part.keys[name] for part, profile in chosen for name in profile.family[:1]])
        mbps = min(design.bits_per_clock) * self.rule.clock_mhz if design.bits_per_clock else None
        return Trial(design.keys, design, family, model_only=not design.parts, mbps=mbps)

    def _run(
        self, trials: Iterable[Trial], tasks_of: Callable[[Design], list[Task]], doing: str
    ) -> Iterator[tuple[Trial, list[Any]]]:
        """The replies for each design that has all of its own. The others are marked."""
        work = {t: tasks_of(t.design) for t in trials if t.design and t.error is None}
        tasks = [task for own in work.values() for task in own]
        replies = iter(self._tasks.run(tasks, lambda n: self._tell(f"{doing}: {n} to do")))
        for trial, its_tasks in work.items():
            own = [next(replies) for _ in its_tasks]
            errors = [reply.error for reply in own if isinstance(reply, Failure)]
            trial.error = next(filter(None, errors), None)
            trial.model_only |= None in errors
            if not errors:
                yield trial, own

    def _screens(self, design: Design) -> list[Task]:
        seed, ber = self.simulator.seed, self.simulator.target_ber
        places = zip(design.links, self.subject.ideals, self.reference_cn_db, strict=True)
        if self.screens_decoder:
            return [Task(screening.by_thresholds, *p[:2], seed, p[2], ber) for p in places]
        return [Task(screening.by_information, *p[:2], seed, p[2]) for p in places]

    def screen(self, trials: Sequence[Trial]) -> None:
        """Estimate the loss, and the size of those that work."""
        fresh = [trial for trial in trials if trial.estimate is None]
        for trial, losses in self._run(fresh, self._screens, "estimating losses"):
            trial.estimate = max(losses, default=Loss(0))
        working = [t for t in fresh if t.has_rtl and t.estimate and t.estimate.db < math.inf]

        def sketches(design: Design) -> list[Task]:
            return [Task(hardware.sketch_part, part) for part in design.parts]

        for trial, replies in self._run(working, sketches, "estimating sizes"):
            pace = trial.mbps / self.rule.clock_mhz if trial.mbps else 1
            unsure, sure = map(sum, zip(*(self.rule.rough(x, pace) for x in replies), strict=True))
            trial.rough = unsure, sure

    def cost(self, trial: Trial) -> float | None:
        """Measured, or else the sketch as synthesis has corrected those of its family."""
        if trial.cost is not None or trial.rough is None:
            return trial.cost
        return self.estimated_cost(trial)

    def estimated_cost(self, trial: Trial, like: Trial | None = None) -> float:
        """Corrected as ``like`` was, if that is given, so that the two can be compared."""
        assert trial.rough is not None
        ratios = self._ratios.get(trial.family) or self._ratios.get("") or [1.0]
        ratio = _ratio(like) if like else statistics.median(ratios)
        return trial.rough[0] * ratio + trial.rough[1]

    def synthesise(self, trials: Sequence[Trial]) -> None:
        def tasks(design: Design) -> list[Task]:
            return [Task(hardware.synthesise_part, p, self.rule.flow) for p in design.parts]

        fresh = [trial for trial in trials if trial.has_rtl and trial.cost is None]
        for trial, areas in self._run(fresh, tasks, "synthesising"):
            trial.areas, trial.cost = areas, self.rule.cost(areas)
            timings = [(area.get("library") or {}).get("timing") for area in areas]
            trial.late = any(not timing["met"] for timing in timings if timing)
            for family in (trial.family, "") if trial.rough else ():
                self._ratios.setdefault(family, []).append(_ratio(trial))

    def _links(
        self,
        simulator: Simulator,
        trial: Trial,
        links: list[LinkLoss],
        is_enough: Callable[[Loss], bool],
        is_lost: Callable[[Loss], bool],
    ) -> list[LinkLoss]:
        """Refine each condition until it is enough, worst first, and stop at one that is lost."""
        assert trial.design is not None
        pairs = list(zip(trial.design.links, self.subject.ideals, strict=True))

        def measure(index: int, precision: float | None) -> LinkLoss:
            doing = f"simulating {trial.label}, seed {simulator.seed}"
            doing += f", to {precision} dB" if precision else ""
            return simulator.loss(*pairs[index], precision, lambda: self._tell(doing))

        links = [*links] or [measure(index, None) for index in range(len(pairs))]
        for index in sorted(range(len(pairs)), key=lambda n: links[n].loss, reverse=True):
            while not is_enough(links[index].loss) and (precision := links[index].finer()):
                refined = measure(index, precision)
                if refined.loss.db == math.inf and refined.own.status != "rises":
                    break  # the frames ran out, and the coarser figure stands
                links[index] = refined
            if is_lost(links[index].loss):
                break
        return links

    def _share(self, trial: Trial, links: list[LinkLoss]) -> None:
        """Foldings of one design have the same bits, so they have one figure."""
        assert trial.design is not None
        for twin in self._simulated[trial.design.links]:
            twin.links, twin.losses = links, [link.loss for link in links]

    def simulate(self, trial: Trial, is_enough: Callable[[Loss], bool], budget: float) -> None:
        if trial.design is None or trial.error is not None:
            return
        twins = self._simulated.setdefault(trial.design.links, [])
        twins.append(trial)
        links = twins[0].links
        if not any(link.seed != self.simulator.seed for link in links):
            links = self._links(self.simulator, trial, links, is_enough, lambda x: x.most > budget)
        self._share(trial, links)

    def confirm(self, trial: Trial, budget: float, precision_db: float) -> None:
        """On other noise, as the smallest design to pass is also the likeliest to have been lucky.

        If it is not a standard error within the budget there, that becomes its figure.
        """

        def is_enough(loss: Loss) -> bool:
            return abs(loss.db - budget) >= loss.uncertainty or loss.uncertainty <= precision_db

        def is_lost(loss: Loss) -> bool:
            return loss.db + loss.uncertainty / 2 > budget

        links = self._links(self._holdout, trial, [], is_enough, is_lost)
        if any(is_lost(link.loss) for link in links):
            self._share(trial, links)
        else:
            trial.confirmation = links

    def verify(self, trial: Trial) -> None:
        """Co-simulate, and measure the throughput in the slowest condition."""

        def tasks(design: Design) -> list[Task]:
            paces, seed = design.bits_per_clock, self.simulator.seed
            slowest = design.links[paces.index(min(paces))] if paces else None
            return [Task(hardware.verify_part, p, slowest, self._sim, seed) for p in design.parts]

        for _, verdicts in self._run([trial], tasks, "co-simulating"):
            trial.verdicts = verdicts
            if trial.mbps is not None:
                trial.mbps = min(each.bits_per_clock for each in verdicts) * self.rule.clock_mhz

    def ranges(self, trial: Trial) -> list[list[Range]]:
        """Each core's nodes, in the worst condition and at the C/N that it needs there."""
        if trial.design is None or trial.loss is None:
            return []
        worst = trial.losses.index(trial.loss)
        place = (
            trial.design.links[worst],
            self.simulator.seed,
            trial.links[worst].own.required_cn_db,
        )
        tasks = [Task(node_ranges, part, *place) for part in trial.design.parts]
        replies = self._tasks.run(tasks, lambda _: self._tell("finding the ranges used"))
        return [[] if isinstance(reply, Failure) else reply for reply in replies]


def _ratio(trial: Trial) -> float:
    assert trial.rough is not None
    assert trial.cost is not None
    return (trial.cost - trial.rough[1]) / max(trial.rough[0], 1)
