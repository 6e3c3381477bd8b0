"""What befalls a signal between a transmitter and a recording, applied to a stream of samples."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import flag, hertz, key, one_of, or_auto, real
from goldcell.refmodel.channel.cells import CHANNELS, USUAL_ERASURES, complex_noise, frame_rng
from goldcell.refmodel.channel.config import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.channel.resampling import Recording, Tuning
from goldcell.refmodel.channel.signal_rays import LATENCY, RayFilter, SignalRays, draw_rays
from goldcell.refmodel.ofdm.symbols import Shape

CELL_CHANNELS = ("rayleigh", "rme")
"""These fade each cell by itself, and so have no form in time."""
SAMPLE_RATE = hertz(9e4, 2e8)
RAYS, NOISE, CELL_GAINS = range(3)

_PIECE = 1 << 18
_LONGEST_ECHO = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Impairments(Multipath):
    channel: str | None = key(  # type: ignore[assignment]
        None, or_auto(one_of(*CHANNELS, *MULTIPATH_CHANNELS)), "auto is none"
    )
    erasures: float = key(USUAL_ERASURES, real(0, 0.9), "share of cells that rme erases")
    echo_us: float | None = key(
        None, or_auto(real(0, 10_000)), "the echo's delay in microseconds, in place of echo_delay"
    )
    cn_db: float | None = key(None, or_auto(real(-30, 100)), "C/N; auto adds no noise")
    carrier_offset_hz: float = key(0.0, hertz(-1e8, 1e8), "where the signal's centre ends up")
    clock_offset_ppm: float = key(0.0, real(-1000, 1000), "how much too fast the recorder samples")
    invert: bool = key(False, flag(), "mirror the spectrum")

    def idle_keys(self) -> dict[str, str]:
        needs = dict.fromkeys(("echo_us", "echo_delay", "echo_level_db", "echo_shift_hz"), "echo")
        needs |= {"doppler_hz": "tu6", "erasures": "rme"}
        return {name: f"channel={own}" for name, own in needs.items() if own != self.channel}

    def links(self, shape: Shape, rate: float, count: int, seed: int) -> list[SignalRays] | None:
        """From each of ``count`` transmitters; None without multipath."""
        if self.channel not in MULTIPATH_CHANNELS:
            return None
        config = Multipath(**{name: getattr(self, name) for name in Multipath.key_info()})
        echo = self.echo_delay * shape.guard if self.echo_us is None else self.echo_us * 1e-6 * rate
        if self.channel == "echo" and echo > _LONGEST_ECHO:
            raise InputError(f"the echo may be at most {_LONGEST_ECHO:,} samples late")
        rng = frame_rng(seed, 0, RAYS)
        return [draw_rays(config, shape, rate, rng, not link, echo) for link in range(count)]


def through_links(
    pieces: Iterable[Sequence[Cells]], links: list[SignalRays] | None
) -> Iterator[Cells]:
    """The sum of the transmitters, which share the power. The echoes' tails are added."""
    filters, unwanted = [RayFilter(link) for link in links or ()], LATENCY

    def added(parts: Sequence[Cells]) -> Cells:
        parts = [f.feed(part) for f, part in zip(filters, parts, strict=True)] if links else parts
        return (parts[0] + parts[1]) * np.float32(math.sqrt(0.5)) if parts[1:] else parts[0]

    for parts in pieces:
        skipped = min(unwanted, len(parts[0])) if links else 0
        unwanted -= skipped
        yield added(parts)[skipped:]
    if links:
        tail = np.zeros(max(f.memory for f in filters) - LATENCY, np.complex64)
        yield added([tail] * len(links))[unwanted:]


def resampled(
    pieces: Iterable[Cells], step: float, edge: float, centre: float = 0.0
) -> Iterator[Cells]:
    """A sample for each ``step`` of the input, whose band is ``centre`` ± ``edge``, in cycles."""
    recording, done, most = Recording(pieces, edge), 0, _PIECE // max(int(step) // 4, 1)
    while True:
        recording.reaches((done + most) * step)
        if (count := min(most, math.ceil(recording.end / step) - done)) <= 0:
            return
        yield recording.read(Tuning(step, centre), done * step, count)[0]
        done += count
        recording.release(done * step - _PIECE // 8)


def at_recorder(
    pieces: Iterable[Cells], config: Impairments, rate: float, noise_var: float, seed: int
) -> Iterator[Cells]:
    """The inversion, the carrier offset and white noise, at ``rate`` samples a second."""
    rng, done, cycles = frame_rng(seed, 0, NOISE), 0, config.carrier_offset_hz / rate
    phasors = np.exp(2j * np.pi * cycles * np.arange(_PIECE if cycles else 0)).astype(np.complex64)
    for whole in pieces:
        for first in range(0, len(whole), _PIECE):
            piece = whole[first : first + _PIECE]
            piece = piece.conj() if config.invert else piece
            if cycles:
                piece = (
                    piece * phasors[: len(piece)] * np.complex64(np.exp(2j * np.pi * cycles * done))
                )
            yield piece + complex_noise(rng, len(piece), noise_var) if noise_var else piece
            done += len(piece)
