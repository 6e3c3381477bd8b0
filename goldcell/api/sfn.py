"""Plan the delays of a single-frequency network."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell import __version__
from goldcell.api.option_checks import checked_path, checked_seed, optional_path, tell
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.planning.maps import cost_plot, geojson, picture
from goldcell.planning.scenario import Scenario, make_scenario, scenario_keys
from goldcell.records import Keys, Transmitter
from goldcell.refmodel.sfn.annealing import Cooling, Stage, anneal
from goldcell.results import Result, json_text
from goldcell.runtime.text_table import csv_text
from goldcell.vectors.io.safe_write import Content, check_folder, write_folder

FORMAT, FORMAT_VERSION = "goldcell-sfn", 1
NAMES = (
    *("sfn.json", "delays.csv", "annealing.png"),
    *("before.png", "after.png", "before.geojson", "after.geojson"),
)

_MARGIN_KEYS = ("margin_db", "margin_from")


@dataclass(frozen=True, kw_only=True)
class SfnResult(Result):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    goldcell: str = __version__
    config: Keys
    seed: int
    guard_us: float
    margin_db: float
    test_points: int
    weighted_by: str
    """``population``, ``area`` or ``points``."""
    population: float | None
    """The total, or None."""
    coverage_before: float
    """A share of the weight, from 0 to 1, as are the other two."""
    coverage_after: float
    coverage_bound: float
    """The coverage if every signal were wanted. In general no plan reaches it."""
    delays_us: list[float]
    """In the order of the transmitters: the scenario's tables, then its file."""
    transmitters: list[Transmitter]
    annealing: list[dict[str, float]]
    """For each ``temperature``: the ``acceptance``, the cost's ``deviation``, and the mean ``cost``
    less that of the start."""
    warnings: list[str]
    files: list[Path]


def _merged(*sources: tuple[str, ConfigSource]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for what, source in sources:
        if source is not None:
            new = scenario_keys(
                source if isinstance(source, Mapping) else checked_path(what, source)
            )
            replaced = _MARGIN_KEYS if any(name in new for name in _MARGIN_KEYS) else ()
            keys = {name: value for name, value in keys.items() if name not in replaced} | new
    return keys


def _transmitters(scenario: Scenario, delays_us: list[float]) -> list[Transmitter]:
    return [
        {
            "name": one.name,
            "delay_us": delay,
            "start_delay_us": one.delay_ns / 1000,
            "min_delay_us": one.choices_ns[0] / 1000,
            "max_delay_us": one.choices_ns[-1] / 1000,
        }
        for one, delay in zip(scenario.transmitters, delays_us, strict=True)
    ]


def _files(
    scenario: Scenario, result: SfnResult, states: Mapping[str, NDArray[Any]]
) -> dict[str, Content]:
    document = result.to_document()
    files: dict[str, Content] = {"sfn.json": json_text(document)}
    rows = result.transmitters
    files["delays.csv"] = csv_text(rows[0], (row.values() for row in rows)).encode("utf-8-sig")
    starts = [row["start_delay_us"] for row in rows]
    for when, delays in (("before", starts), ("after", result.delays_us)):
        share = f"{100 * document[f'coverage_{when}']:.2f} % of the {result.weighted_by}"
        title = f"{when.capitalize()}: {share} covered"
        files[f"{when}.png"] = picture(scenario, states[when], delays, title)
        files[f"{when}.geojson"] = geojson(scenario, states[when], delays)
    before, after = (100 * (1 - share) for share in (result.coverage_before, result.coverage_after))
    stages = [Stage(**stage) for stage in result.annealing]
    files["annealing.png"] = cost_plot(stages, before, after, result.weighted_by)
    return files


def sfn(
    scenario: Pathlike | Mapping[str, Any],
    /,
    *,
    out: Pathlike | None = None,
    seed: int = SEED,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> SfnResult:
    """Choose each transmitter's delay so that the network covers the most people."""
    seed, folder = checked_seed(seed), optional_path("--out", out)
    if folder:
        check_folder(folder, NAMES)
    tell(progress, "reading the scenario")
    network = make_scenario(_merged(("SCENARIO", scenario), ("--config", config), ("", keys)))
    points, reception, settings = network.points, network.reception, network.settings
    warnings = network.warnings
    if folder and not (points.places.geographic or settings.epsg):
        warnings.append("the GeoJSON is in metres; give epsg, or a GIS will take it for degrees")

    def report(stage: Stage) -> None:
        decade = 10 ** np.ceil(np.log10(max(stage.temperature, 1e-12)))
        tell(progress, f"annealing, at a temperature under {decade:g}")

    start = np.array([one.delay_ns for one in network.transmitters])
    choices = [one.choices_ns for one in network.transmitters]
    cooling = Cooling(**vars(settings.annealing))
    plan = anneal(reception, points.weights, choices, start, cooling, seed, report)

    in_reach, delays_us = reception.in_reach(), (plan.delays_ns / 1000).tolist()
    covered = {"before": reception.covered(start), "after": reception.covered(plan.delays_ns)}
    before, after, bound = (
        round(float(points.weights[inside].sum() / points.weights.sum()), 9)
        for inside in (*covered.values(), in_reach)
    )
    result = SfnResult(
        config=settings.to_keys(),
        seed=seed,
        guard_us=settings.guard_us,
        margin_db=network.margin_db,
        test_points=len(points.places),
        weighted_by=points.weighted_by,
        population=float(points.weights.sum()) if points.weighted_by == "population" else None,
        coverage_before=before,
        coverage_after=after,
        coverage_bound=bound,
        delays_us=delays_us,
        transmitters=_transmitters(network, delays_us),
        annealing=[{k: float(f"{v:.6g}") for k, v in asdict(x).items()} for x in plan.stages],
        warnings=warnings,
        files=[],
    )
    if not folder:
        return result
    tell(progress, "drawing the maps")
    states = {when: np.select([inside, in_reach], [0, 1], 2) for when, inside in covered.items()}
    return replace(result, files=write_folder(folder, _files(network, result, states)))
