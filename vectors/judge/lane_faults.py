"""Which lane of a demapper's output carries which bit, and how well. Any arithmetic will do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.judge.findings import Cause

_CARRIES = 0.75  # hard decisions correlate with their LLRs by 0.8 or more
_CLEARLY_BETTER = 0.2
_LEAST_WORDS = 32
_LEAST_DEFICIT, _WEAKER, _OTHER_SCALE = 0.004, 4.0, 1.5


@dataclass(frozen=True)
class LaneScore:
    lane: int
    ours: float
    theirs: float
    """Information per bit, at the scale that suits this lane best."""
    correlation: float
    """With floating-point max-log, limited to the port's range."""
    scale: float
    """The size of their LLRs, over that of ours."""

    def __str__(self) -> str:
        return (
            f"lane {self.lane}: information {self.theirs:.4f}, ours {self.ours:.4f}; "
            f"correlation with max-log {self.correlation:+.3f}"
        )


def correlations(reference: NDArray[Any], got: NDArray[Any]) -> NDArray[np.float64]:
    """``[lane of reference, lane of got]``, and 0 for a lane that never changes."""

    def unit(values: NDArray[Any]) -> NDArray[np.float64]:
        centred = values - values.mean(axis=0)
        return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-9))

    return unit(reference).T @ unit(got)


def lane_names(lanes: Sequence[int] | Ints) -> str:
    *rest, last = map(str, lanes)
    return f"lanes {', '.join(rest)} and {last}" if rest else f"lane {last}"


def _misplaced(carriers: Ints, lanes: int) -> Cause | None:
    bits = np.arange(len(carriers))
    if not (moved := np.flatnonzero(carriers != bits)).size:
        return None
    if any((carriers == last - bits).all() for last in (bits[-1], lanes - 1)):
        advice = 'in a port map, that is lane_order = "reversed"'
        return Cause("lanes-reversed", f"the lanes of llr are reversed; {advice}")
    if (carriers == bits ^ 1).all():
        return Cause("iq-swapped", "I and Q are swapped, or else their lanes are")
    places = ", ".join(f"lane {carriers[bit]} carries bit {bit}" for bit in moved)
    return Cause("lanes-swapped", f"lanes are swapped: {places}")


def _inverted(lanes: Ints, bits: int) -> Cause | None:
    if len(lanes) == bits:
        return Cause("sign-flipped", "the sign of llr is flipped")
    text = f"the sign is flipped in {lane_names(lanes)} of llr" if len(lanes) else ""
    return Cause("lane-inverted", text) if text else None


def _other_coding(reference: NDArray[Any], got: Ints, number: Format) -> Cause | None:
    def fit(values: Ints) -> float:
        return float(np.abs(correlations(reference, values)).max(axis=1).min())

    least = number.min_raw
    read_as = {
        "offset-binary": np.where(got < 0, got - least, got + least),
        "sign-magnitude": np.where(got < 0, least - got, got),
    }
    coding = max(read_as, key=lambda name: fit(read_as[name]))
    if fit(read_as[coding]) < max(fit(got) + _CLEARLY_BETTER, 0.9):
        return None
    return Cause("coding", f'llr is not two\'s complement; in a port map, try coding = "{coding}"')


def wiring_faults(reference: NDArray[Any], got: Ints, number: Format) -> Iterator[Cause]:
    """Both are ``[word, lane]``. ``reference`` has the port's sign, and only the lanes in use."""
    if len(got) < _LEAST_WORDS:
        return
    if number.width > 2 and (coding := _other_coding(reference, got, number)):
        yield coding
        return
    found, bits = correlations(reference, got), np.arange(reference.shape[1])
    size = np.abs(found)
    best = size.argmax(axis=1)
    elsewhere = size[bits, best] > np.maximum(size[bits, bits] + _CLEARLY_BETTER, _CARRIES)
    carriers = np.where(elsewhere, best, bits)
    flipped = np.sort(carriers[found[bits, carriers] < -_CARRIES])
    yield from filter(None, (_misplaced(carriers, got.shape[1]), _inverted(flipped, len(bits))))


def weak_lanes(scores: Sequence[LaneScore]) -> Iterator[Cause]:
    """Those that lose far more than the best half do, or whose scale is not the others'."""
    deficits = np.array([score.ours - score.theirs for score in scores])
    usual = np.sort(deficits)[(len(scores) - 1) // 2]
    if len(weak := np.flatnonzero(deficits > max(_WEAKER * usual, usual + _LEAST_DEFICIT))):
        lost = f"{deficits[weak].mean():.3f} a bit, where the others lose {max(usual, 0):.3f}"
        yield Cause("weak-lane", f"llr is weak in {lane_names(weak)}: it loses {lost}")
        return
    if usual > _LEAST_DEFICIT:  # all are coarse, and then their sizes say little
        return
    scales = np.array([max(score.scale, 1e-9) for score in scores])
    ratios = scales / scales[np.argsort(np.abs(np.log(scales)))[(len(scores) - 1) // 2]]
    if len(odd := np.flatnonzero(np.abs(np.log(ratios)) > np.log(_OTHER_SCALE))):
        factor = f"about {np.median(ratios[odd]):.2g} times that of the others"
        yield Cause("weak-lane", f"the scale of llr in {lane_names(odd)} is {factor}")
