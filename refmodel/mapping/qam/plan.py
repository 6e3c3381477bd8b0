"""The constants and tables that follow from a demapper's keys. Model and RTL share only these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

from goldcell.errors import InputError
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.points.plan import PointPlan, point_plan, with_table
from goldcell.refmodel.mapping.points.subsets import Ranking, trained_for, working_noise
from goldcell.refmodel.mapping.qam.angle_subsets import trained_at_angle
from goldcell.refmodel.mapping.qam.metrics import METRICS, Metric
from goldcell.refmodel.mapping.qam.pairs import Pairing, folded
from goldcell.refmodel.mapping.qam.subsets import REGIONS, TRAINING_RATE, packaged_table
from goldcell.refmodel.mapping.qam.zones import Zone, zones
from goldcell.refmodel.mapping.scaling import LOG2_SNR, NoiseScale, cordic_gain, squares_of
from goldcell.refmodel.mapping.user_metric.steps import Program
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet

if TYPE_CHECKING:
    from goldcell.refmodel.mapping.qam.config import DemapperConfig

CANDIDATES_IN_FADING = {
    "quadrant": {"qpsk": 4, "16qam": 14, "64qam": 48, "256qam": 176},
    "subquadrant": {"qpsk": 4, "16qam": 12, "64qam": 32, "256qam": 56},
}
CANDIDATES_WITH_ERASURES = {
    "quadrant": {"qpsk": 4, "16qam": 14, "64qam": 52, "256qam": 200},
    "subquadrant": {"qpsk": 4, "16qam": 14, "64qam": 42, "256qam": 152},
}

_MAX_LIFT = 2  # more would only magnify the rounding of the scaled inputs
_PROBE_BITS = 4  # of the distances' range that the sliced search's first look resolves
_USUAL_PEAK = 2.5
_MAX_PRODUCT_BITS = 30

Point = tuple[int, int]
Datapath = Literal["sliced", "separable", "grid", "points"]


@dataclass(frozen=True)
class ModePlan:
    constellation: Constellation
    """The one that is searched: its angle is 0 to 45 degrees."""
    cos_step: int
    sin_step: int
    """Half the span of an axis, times the angle's cosine and sine, at unit gain."""
    zones: tuple[Zone, ...]
    """Sliced: the levels of a that are tried."""
    subsets: tuple[tuple[Point, ...], ...]
    """Grid: the points tried in each region."""


@dataclass(frozen=True)
class QamPlan:
    search: str
    datapath: Datapath
    modes: tuple[ModePlan, ...]
    points: PointPlan | None
    """T2's QAM has ``modes``, and any other constellation has ``points``."""
    cell_format: Format
    gain_format: Format
    llr_format: Format

    noise: NoiseScale
    step_frac_bits: int

    cordic_shifts: range
    zone_shifts: range
    """The shifts of the sliced search's CORDIC, and of the short one that finds the zone."""

    max_lift: int
    lift_bits: int
    """Above the ceiling a weak cell is shifted up, as long as its values fit in so many bits."""
    fit_bits: int
    """A cell is shifted down until its nearest candidate's errors fit in so many bits."""
    max_exponent: int
    """The shift that makes any cell fit."""
    probe_drop: int
    """Sliced: the low bits that are left out in finding the shift."""

    square_drop: int
    llr_shift: int
    """Bits dropped from a difference of squared distances."""

    metric: Metric
    program: Program | None
    """A user's metric only."""
    pairing: Pairing | None
    """eTFM only."""

    @property
    def axis_bits(self) -> int:
        return max(mode.constellation.axis_bits for mode in self.modes)

    @property
    def lanes(self) -> int:
        return self.points.constellation.bits if self.points else 2 * self.axis_bits

    @property
    def qams(self) -> list[Constellation]:
        return [mode.constellation for mode in self.modes]

    @property
    def rotations(self) -> list[bool]:
        if self.points:
            return [self.points.constellation.rotation]
        return [qam.rotation for qam in self.qams]

    @property
    def cos_steps(self) -> list[int]:
        if self.points:
            return [round(self.points.span * 2**self.step_frac_bits)]
        return [mode.cos_step for mode in self.modes]

    @property
    def sin_steps(self) -> list[int]:
        return [mode.sin_step for mode in self.modes] or [0]

    @property
    def subset_labels(self) -> tuple[tuple[int, ...], ...]:
        """The points that are tried in each region; none for a sliced search or a table."""
        if self.points:
            return () if self.search in ("sliced", "table") else self.points.subsets
        qam, subsets = self.modes[-1].constellation, self.modes[-1].subsets
        return tuple(
            tuple(word for word in range(qam.size) if qam.word_levels(word) in subset)
            for subset in subsets
        )

    @property
    def scaled_limit(self) -> int:
        """No noise-scaled input exceeds this in magnitude."""
        return self.noise.scaled(-self.cell_format.min_raw)

    @property
    def max_llr_gain(self) -> int:
        """Shifted up by this, any difference of squared distances but 0 saturates an LLR."""
        return self.llr_format.width + self.llr_shift

    def describe(self) -> dict[str, Any]:
        described: dict[str, Any] = {
            "search": self.search,
            **self.noise.describe(-self.cell_format.min_raw),
            "step_frac_bits": self.step_frac_bits,
            "cos_step": self.cos_steps,
            "sin_step": self.sin_steps,
            "max_lift": self.max_lift,
            "lift_bits": self.lift_bits,
            "max_exponent": self.max_exponent,
            "square_drop": self.square_drop,
            "llr_shift": self.llr_shift,
        }
        if self.datapath == "sliced":
            described["zone_shifts"] = list(self.zone_shifts)
        if self.datapath == "grid":
            described["candidates"] = [len(mode.subsets[0]) for mode in self.modes]
        return described | (self.points.describe() if self.points else {})


def _zone_shifts(modes: Sequence[Constellation], stages: int) -> range:
    """CORDIC stages that undo up to a constellation's angle. QPSK tries both levels anyway."""
    rotated = [qam for qam in modes if qam.rotation and qam.size > 4]
    if not rotated:
        return range(0)
    # A tangent below this floor moves no point by a zone, and needs no finer stages.
    tangents = [max(math.tan(qam.angle), 1 / len(qam.levels)) for qam in rotated]
    # The stages from shift n on undo an angle whose tangent is up to 2**(1 - n).
    firsts = [1 + math.floor(1e-9 - math.log2(tangent)) for tangent in tangents]
    return range(min(firsts), max(firsts) + stages)


def _search(config: "DemapperConfig") -> str:
    """By default the exact search that takes fewer gates."""
    if config.search:
        return config.search
    if isinstance(config.points, PointSet):
        return "sliced" if config.points.axes else "full"
    return "full" if config.rotation and config.modulation in ("qpsk", "16qam") else "sliced"


def _trained(config: "DemapperConfig", qam: Constellation) -> tuple[tuple[Ranking, ...], int]:
    """Each region's ranking, and the candidates that its channel needs."""
    source, search = config.trained_on, _search(config)
    if source is None:
        # So few cannot hold the winners of an erased cell, and are better spent on the others.
        source = "rayleigh" if 2 * (config.candidates or qam.size) < qam.size else "rme"
    if isinstance(source, str) and qam.paired:
        return trained_at_angle(qam, source, search)
    table = packaged_table(source) if isinstance(source, str) else source
    counts = CANDIDATES_WITH_ERASURES if table.met_erasures else CANDIDATES_IN_FADING
    return table.rankings(qam, search), counts[search][qam.modulation]


def _subsets(config: "DemapperConfig", qam: Constellation) -> tuple[tuple[Point, ...], ...]:
    if _search(config) == "sliced":
        return ()
    if _search(config) == "full":
        return (tuple(map(qam.word_levels, range(qam.size))),)
    rankings, needed = _trained(config, qam)
    count = config.candidates or needed
    return tuple(tuple(map(qam.word_levels, sorted(words[:count]))) for words in rankings)


def _points(config: "DemapperConfig", constellation: PointSet) -> PointPlan:
    search, source = _search(config), config.trained_on or "rme"
    if search == "sliced" and not constellation.axes:
        raise InputError(
            "search=sliced needs T2's QAM, or points whose I and Q have separate bits; "
            f"for {constellation.modulation} choose another search"
        )
    rate = float(Fraction(config.code_rate or TRAINING_RATE))
    subsets: Sequence[Ranking] = [tuple(range(constellation.size))]
    if search in REGIONS:
        if isinstance(source, str):
            trained = trained_for(constellation, source, rate)
        else:
            trained = source.of_points(constellation)
        subsets = trained.subsets(search, config.candidates)
    plan = point_plan(constellation, search, config.point_frac_bits, subsets)
    if search == "table":
        return with_table(plan, config.zone_bits, working_noise(constellation, "rayleigh", rate))
    return plan


def _metric(config: "DemapperConfig") -> tuple[Metric, Program | None]:
    if isinstance(config.metric, str):
        return METRICS[config.metric], None
    half_steps = range(config.ones_complement, 2 << config.distance_bits, 2)
    # A key has 31 bits, and ends in the two magnitudes.
    program = config.metric.program(2, half_steps, 31 - 2 * config.distance_bits)
    return Metric(lambda a, b, drop: program.rank(a, b), "exact"), program


def _check_candidates(config: "DemapperConfig") -> None:
    if config.candidates is None:
        return
    if config.search not in REGIONS:
        raise InputError(f"candidates needs search=quadrant or subquadrant, not {_search(config)}")
    size = max(qam.size for qam in config.constellations)
    if config.candidates > size:
        name = config.points.modulation if config.constellation else config.modulation
        raise InputError(f"candidates must be 1 to {size} for {name}, not {config.candidates}")


def headroom_bits(constellation: AnyConstellation) -> int:
    """What the port needs more than usual, for points that lie farther out than any standard's."""
    peak = abs(constellation.points.view(float)).max()
    return max(math.ceil(math.log2(peak / _USUAL_PEAK)), 0)


def _cell_frac_bits(config: "DemapperConfig") -> int:
    more = config.works_below_the_noise + headroom_bits(config.points)
    usual = max(config.input_bits - 3 - more, 0)
    bits = usual if config.input_frac_bits is None else config.input_frac_bits
    if bits > config.input_bits - 2:
        raise InputError(
            f"input_frac_bits must be at most input_bits - 2 = {config.input_bits - 2}, "
            f"or the constellation's corners saturate; not {bits}"
        )
    return bits


@lru_cache(maxsize=256)
def plan_of(config: "DemapperConfig") -> QamPlan:
    """Raises InputError if the keys do not go together."""
    _check_candidates(config)
    if config.search == "table" and (config.is_t2_qam or config.rotation):
        raise InputError("search=table needs unrotated points; for T2's QAM, sliced is smaller")
    cell_frac_bits = _cell_frac_bits(config)
    squares = squares_of(config, config.distance_bits, config.distance_frac_bits)

    qams = [folded(qam) for qam in config.constellations if isinstance(qam, Constellation)]
    searched = [qam for qam, _ in qams]
    points = _points(config, config.points) if isinstance(config.points, PointSet) else None
    datapath: Datapath = "points" if points else "grid"
    cordic_shifts = zone_shifts = range(0)
    if _search(config) == "sliced" and not points:
        datapath = "sliced" if config.rotation else "separable"
    if datapath == "sliced":
        cordic_shifts = range(config.cordic_stages)
        zone_shifts = _zone_shifts(searched, config.zone_stages)

    bits_gained = config.distance_frac_bits + config.guard_bits - cell_frac_bits
    gain = math.sqrt(config.llr_scale) / cordic_gain(cordic_shifts)
    step_frac_bits = min(config.input_bits - 1, 12)

    def mode_plan(qam: Constellation) -> ModePlan:
        half_span = qam.scale * len(qam.levels) * 2**step_frac_bits
        cos_step, sin_step = (round(half_span * f(qam.angle)) for f in (math.cos, math.sin))
        return ModePlan(qam, cos_step, sin_step, zones(qam), _subsets(config, qam))

    metric, program = _metric(config)
    noise = NoiseScale.of(config.max_snr_db, bits_gained, gain)
    largest_input = 1 << config.input_bits - 1
    noise.checked_bits(largest_input)
    fit_bits = config.distance_bits + config.guard_bits - 1
    # No cosine step is below 0.8, so a lifted cell is no larger than one at the port's full scale.
    lift_bits = (4 * noise.scaled(largest_input) // 5).bit_length() - 1
    farthest = math.sqrt(2) * cordic_gain(cordic_shifts) * noise.scaled(largest_input)
    if points:
        reach = points.span * noise.scaled(largest_input) + 1
        farthest = noise.scaled(largest_input) + points.innermost * reach
        if reach * points.largest_level >= 1 << _MAX_PRODUCT_BITS:
            raise InputError(
                f"a gain times a point would need over {_MAX_PRODUCT_BITS} bits; "
                "lower point_frac_bits, max_snr_db, guard_bits or distance_frac_bits"
            )
    return QamPlan(
        search=_search(config),
        datapath=datapath,
        modes=tuple(map(mode_plan, searched)),
        points=points,
        cell_format=Format(config.input_bits, True, cell_frac_bits),
        gain_format=Format(config.input_bits - 1, False, cell_frac_bits),
        llr_format=squares.llr_format,
        noise=noise,
        step_frac_bits=step_frac_bits,
        cordic_shifts=cordic_shifts,
        zone_shifts=zone_shifts,
        max_lift=min(noise.excess(LOG2_SNR.max_raw) // 2, _MAX_LIFT) if lift_bits > 5 else 0,
        lift_bits=lift_bits,
        fit_bits=fit_bits,
        max_exponent=max(int(farthest).bit_length() - fit_bits, 0),
        probe_drop=max(fit_bits - _PROBE_BITS, 0) if datapath == "sliced" else 0,
        square_drop=squares.square_drop,
        llr_shift=squares.llr_shift,
        metric=metric,
        program=program,
        pairing=qams[0][1] if qams else None,
    )
