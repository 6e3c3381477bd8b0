"""What a study knows of a core beyond its config: its place in a link, and its default space."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from goldcell.link.convolutional import FEC, ConvolutionalLinkConfig
from goldcell.refmodel.base.config import AUTO
from goldcell.refmodel.fec.ldpc.config import MAX_LANES
from goldcell.refmodel.mapping.points.plan import grid_step
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.refmodel.standards.convolutional import STANDARD_CODES
from goldcell.refmodel.standards.dvbt import DVB_T

DEMAPPER, DECODER = "demapper", "decoder"

Values = Mapping[str, Sequence[Any]]

_METRICS = ("euclidean", "two-branch", "manhattan")
_CANDIDATES = {16: (12, 14), 64: (24, 32, 48), 256: (56, 96, 152, 192)}
# Enough for each constellation at rate 5/6 with erasures: max_snr_db, and input_bits.
_AMPLE = {4: (18, 9), 16: (27, 10), 64: (33, 11), 256: (39, 12)}
_SHARES = {"quadrant": (0.8, 0.9), "subquadrant": (0.5, 0.7)}
_TRAINED = ("awgn", "rme", "p1", "echo")


@dataclass(frozen=True, kw_only=True)
class Profile:
    role: str = ""
    """The prefix of its keys in a link. A core with none has no loss and no throughput."""
    link: Mapping[str, Any] = field(default_factory=dict)
    """The keys that choose its link."""
    link_for: Callable[[dict[str, Any]], dict[str, Any]] = lambda keys: keys
    """Those and the user's, made to choose a link that has the core."""
    part: str = "demapper"
    """Where a link's config holds the core's."""
    space: Callable[[Any, Sequence[Any]], Values] = lambda config, links: {}
    """From its default config in the study's mode, and the links' configs."""
    narrowed: Mapping[str, Callable[[Any], Sequence[Any]]] = field(default_factory=dict)
    """For a key whose values depend on the mode: those values, from that default config."""
    only_alone: tuple[str, ...] = ()
    """Keys of that space that a study of two cores leaves at their defaults."""
    family: tuple[str, ...] = ()
    """Keys that choose the algorithm. A search starts from each."""
    coupled: tuple[str, ...] = ()
    """Keys that may help only if they move together."""
    timing: tuple[str, ...] = ()
    """Keys that never change a bit."""
    pace: tuple[str, ...] = ()
    """Other keys that bear on throughput."""
    idle: Callable[[Mapping[str, Any]], Collection[str]] = lambda keys: ()
    """Of parsed keys: those that the rest leave without effect, where the config does not say."""
    idle_in: Callable[[Any], Collection[str]] = lambda config: ()
    """The same of its config, where that takes knowing what ``auto`` came to."""
    bits_per_clock: Callable[[Any, Any], float] = lambda config, link: 0.0
    """Coded bits, from its config and a link's."""
    steps: tuple[str, ...] = ()
    """Widths and the like, of which the report tries one more and one less."""


def _training_channel(links: Sequence[Any]) -> str:
    channels = [link.reception.channel for link in links]
    own = channels[0] if {*channels} == {channels[0]} <= {*_TRAINED} else "rayleigh"
    return "rme" if "rme" in channels else str(own)


def _qam_searches(config: Any, links: Sequence[Any]) -> Values:
    size = config.points.size
    if config.rotation is False or size not in _CANDIDATES:
        return {"search": ("sliced", "full")}
    return {
        "search": ("sliced", "full", "quadrant", "subquadrant"),
        "candidates": _CANDIDATES[size],
        "trained_on": (_training_channel(links),),
    }


def _point_searches(config: Any, links: Sequence[Any]) -> Values:
    """Subsets are shares of all the points that ever win in a region."""
    frac_bits = (config.points.bits + 1) // 2 + 1
    rounding = (
        {} if grid_step(config.points) else {"point_frac_bits": range(frac_bits, frac_bits + 4)}
    )
    if config.points.axes:  # no search of the plane is as small
        return {"search": ("sliced",), **rounding}
    channel = _training_channel(links)
    counts = {
        math.ceil(share * len(replace(config, search=x, trained_on=channel).plan.subset_labels[0]))
        for x, shares in _SHARES.items()
        for share in shares
    }
    searches: dict[str, Sequence[Any]] = {
        "search": ("full", *REGIONS),
        "candidates": sorted(counts),
    }
    if not config.rotation:
        zone_bits = replace(config, search="table").plan.points.zone_bits
        searches["search"] = (*searches["search"], "table")
        searches["zone_bits"] = range(zone_bits - 1, min(zone_bits + 1, 6) + 1)
    return {**searches, "trained_on": (channel,), **rounding}


def _rotated_space(config: Any, links: Sequence[Any]) -> Values:
    size, has_points = config.points.size, config.plan.points is not None
    usual = int(config.max_snr_db), config.input_bits
    snr_db, bits = next((own for most, own in _AMPLE.items() if size <= most), usual)
    return {
        **(_point_searches if has_points else _qam_searches)(config, links),
        "metric": _METRICS,
        "cycles_per_cell": (1, 2, 4, 8),
        "input_bits": range(bits - 4, bits + 1),
        "max_snr_db": range(snr_db - 15 - 6 * (has_points and size > 4), snr_db + 1, 3),
        **({} if has_points else {"cordic_stages": range(5, 12)}),
        "distance_bits": range(4, 8),
        "distance_frac_bits": range(1, 5),
        "guard_bits": range(1, 4),
        "llr_bits": range(4, 7),
    }


def _without_subsets(keys: Mapping[str, Any]) -> Collection[str]:
    return () if keys.get("search") in REGIONS else ("candidates", "trained_on")


def _without_cordic(config: Any) -> Collection[str]:
    return (
        ()
        if config.plan.search == "sliced" and config.plan.modes
        else ("cordic_stages", "zone_stages")
    )


def _possible_lanes(config: Any) -> list[int]:
    return [lanes for lanes in range(1, MAX_LANES + 1) if config.largest_lifting % lanes == 0]


def _ldpc_lanes(config: Any) -> list[int]:
    """The default, and those nearest to a half and a third of it."""
    divisors = _possible_lanes(config)
    wishes = (config.lane_count / share for share in (3, 2, 1))
    return sorted({min(divisors, key=lambda lanes: abs(lanes - wish)) for wish in wishes})


def _ldpc_bits_per_clock(config: Any, link: Any) -> float:
    """For a frame that takes every iteration."""
    from goldcell.rtl.fec.ldpc.pace import frame_clocks

    code = link.ldpc_code
    return float(code.sent_bits / frame_clocks(config, code))


def _viterbi_link(given: dict[str, Any]) -> dict[str, Any]:
    """DVB-T's for its own code, and else that of any convolutional code."""
    unsaid = [("standard", AUTO), ("puncturing", AUTO), ("generators", AUTO)]
    if given.get("standard", AUTO) in (AUTO, DVB_T):
        unsaid.append(("generators", STANDARD_CODES[DVB_T].generators))
    keys = {name: value for name, value in given.items() if (name, value) not in unsaid}
    is_dvb_t = keys.get("standard", DVB_T) == DVB_T and not ConvolutionalLinkConfig.is_chosen_by(
        keys
    )
    return keys | {"standard": DVB_T} if is_dvb_t else {"fec": FEC} | keys


_DEMAPPER_STEPS = ("input_bits", "distance_bits", "distance_frac_bits", "guard_bits", "llr_bits")
_ROTATED = Profile(
    role=DEMAPPER,
    space=_rotated_space,
    only_alone=(
        "search",
        "candidates",
        "trained_on",
        "metric",
        "guard_bits",
        "point_frac_bits",
        "zone_bits",
    ),
    family=("search", "candidates", "trained_on"),
    coupled=("distance_bits", "distance_frac_bits"),
    timing=("cycles_per_cell",),
    idle=_without_subsets,
    idle_in=_without_cordic,
    bits_per_clock=lambda config, link: link.constellation.bits / config.cycles_per_cell,
    steps=(*_DEMAPPER_STEPS, "cordic_stages"),
)

PROFILES = {
    "demapper": _ROTATED,
    "etfm-demapper": replace(_ROTATED, link={"scheme": "etfm"}),
    "mimo-demapper": Profile(
        role=DEMAPPER,
        link={"scheme": "esm-ph"},
        space=lambda config, links: {
            "search": ("sliced", "full"),
            "metric": ("euclidean", "four-parameter", "manhattan"),
            "cycles_per_cell": (4, 8, 16),
            "input_bits": range(8, 13),
            "max_snr_db": range(15, 31, 3),
            "cordic_stages": range(5, 11),
            "distance_frac_bits": range(2, 5),
            "guard_bits": (1, 2),
            "llr_bits": range(4, 7),
        },
        only_alone=("search", "metric"),
        family=("search", "metric"),
        timing=("cycles_per_cell",),
        bits_per_clock=lambda config, link: config.bpcu / config.cycles_per_cell,
        steps=_ROTATED.steps,
    ),
    "t-demapper": Profile(
        role=DEMAPPER,
        link={"standard": DVB_T},
        space=lambda config, links: {"input_bits": range(6, 13), "llr_bits": range(1, 7)},
        bits_per_clock=lambda config, link: (
            link.mode.coded_bits(link.signal.priority) / link.mode.data_cells
        ),
        steps=("input_bits", "llr_bits"),
    ),
    "ldpc-decoder": Profile(
        role=DECODER,
        part="ldpc",
        space=lambda config, links: {
            "rule": ("a-min", "offset", "normalised"),
            "iterations": (10, 15, 25, 50),
            "lanes": _ldpc_lanes(config),
            "llr_bits": range(4, 7),
            "message_bits": range(4, 8),
        },
        narrowed={"lanes": _possible_lanes},
        family=("rule",),
        coupled=("llr_bits", "message_bits"),
        timing=("lanes", "llrs_per_word", "input_buffer"),
        pace=("iterations",),
        bits_per_clock=_ldpc_bits_per_clock,
        steps=("llr_bits", "message_bits", "posterior_bits"),
    ),
    "viterbi-decoder": Profile(
        role=DECODER,
        link_for=_viterbi_link,
        part="viterbi",
        space=lambda config, links: {
            "llr_bits": range(1, 7),
            "traceback": (24, 32, 48, 64, 96, 128, 192, 256),
        },
        timing=("llrs_per_word",),
        bits_per_clock=lambda config, link: min(float(1 / Fraction(link.rate)), config.lanes),
        steps=("llr_bits",),
    ),
}
