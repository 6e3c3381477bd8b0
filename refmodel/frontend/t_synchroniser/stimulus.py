"""Seeded recordings for the synchroniser, a frame each.

They have both FFT sizes and every guard, with offsets, inversion, echoes and a spur. One is noise,
one has no pilots, one drops out, and one changes its mode.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Cells, Complexes
from goldcell.refmodel.base.streams import Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.frontend.samples import port_data, recorded_parts
from goldcell.refmodel.frontend.t_carriers.stimulus import random_carriers
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.t_frame import shape_of
from goldcell.refmodel.standards.dvbt import SYMBOLS_PER_FRAME

Source = Callable[[TSignal, int, int, np.random.Generator], Cells]
"""(signal, first symbol, count, generator) to ``[symbol, carrier]``."""

_OVERSAMPLING = 8
LOCKED = plan.TRACKS_FROM + SYMBOLS_PER_FRAME + 3
"""Symbols after the search, by which a scene has given its first frame of TPS."""


@dataclass(frozen=True)
class Scene:
    signal: TSignal
    symbols: int
    """After the guard's search."""
    offset: float = 0.0
    """As a share of the signal's rate."""
    ppm: float = 0.0
    inverted: bool = False
    echo: complex = 0
    """At 0.9 of the guard."""
    cn_db: float = 30
    dbfs: float = -15
    mishap: str = ""
    """In the last 20 symbols, ``drop-out``; from the second frame, ``mode``; or throughout,
    ``noise``, ``spur`` or ``no pilots``."""


SCENES = (
    Scene(TSignal(fft="2k", rate="7/8"), LOCKED + 9, 0.0211, 100, inverted=True),
    Scene(TSignal(fft="2k"), 2, mishap="noise"),
    Scene(TSignal(fft="2k", guard="1/16"), 13, 0.003, mishap="no pilots"),
    Scene(TSignal(fft="8k", guard="1/8"), plan.SENDS_FROM + 6, -0.02, -90, echo=0.5j, dbfs=-40),
    Scene(TSignal(fft="2k", guard="1/4", hierarchy=2), LOCKED + 50, echo=-1, mishap="drop-out"),
    Scene(TSignal(fft="2k", modulation="16qam"), LOCKED + 72, -0.01, 40, cn_db=20, mishap="mode"),
    Scene(TSignal(fft="2k", guard="1/16"), LOCKED + 12, 0.0004, -5, dbfs=-10, mishap="spur"),
)


def _carriers(scene: Scene, source: Source, rng: np.random.Generator) -> Complexes:
    """A frame begins just after TPS begins to be read."""
    signal, shape = scene.signal, shape_of(scene.signal.fft, scene.signal.guard)
    searched = plan.VERDICT // shape.length + 1
    first = -(searched + plan.TRACKS_FROM + 1) % SYMBOLS_PER_FRAME
    carriers = source(signal, first, searched + scene.symbols, rng).astype(np.complex128)
    if scene.mishap == "mode":
        change = searched + plan.TRACKS_FROM + 1 + SYMBOLS_PER_FRAME
        other = TSignal(fft=signal.fft, guard=signal.guard)
        carriers[change:] = source(other, first, len(carriers), rng)[change:]
    if scene.mishap == "no pilots":
        carriers *= rng.choice([1, 1j, -1, -1j], carriers.shape)
    carriers[{"drop-out": -20, "noise": 0}.get(scene.mishap, len(carriers)) :] = 0
    delays = np.exp(-2j * np.pi * shape.offsets * 0.9 * shape.guard / shape.size)
    return np.asarray(carriers * (1 + scene.echo * delays) / np.hypot(1, abs(scene.echo)))


def _recording(scene: Scene, ratio: float, source: Source, rng: np.random.Generator) -> Complexes:
    """In double precision, so that every machine rounds the samples alike."""
    shape, step = shape_of(scene.signal.fft, scene.signal.guard), 1 / ratio / (1 + scene.ppm / 1e6)
    carriers, pieces = _carriers(scene, source, rng), []
    grid = np.arange(_OVERSAMPLING * shape.size + 1) / _OVERSAMPLING
    ends = np.ceil(np.arange(len(carriers) + 1) * shape.length / step)
    for number, row in enumerate(carriers):
        spectrum = np.zeros(len(grid) - 1, np.complex128)
        spectrum[shape.offsets] = row / np.sqrt(shape.carriers)
        useful = np.fft.ifft(spectrum, norm="forward")
        times = np.arange(*ends[number : number + 2]) * step - number * shape.length - shape.guard
        pieces.append(np.interp(times % shape.size, grid, np.append(useful, useful[0])))
    samples = np.concatenate(pieces)
    times = np.arange(len(samples)) * step
    samples = (samples.conj() if scene.inverted else samples) * np.exp(
        2j * np.pi * scene.offset * times
    )
    if scene.mishap == "spur":
        samples += 0.1 * np.exp(0.777j * times) + (0.3 - 0.2j)
    samples += complex_noise(rng, len(samples), 1.0) * np.sqrt(ratio) * 10 ** (-scene.cn_db / 20)
    return np.asarray(samples * 10 ** (scene.dbfs / 20))


def recordings(
    config: SynchroniserConfig,
    scenes: Sequence[Scene],
    source: Source,
    seed: int,
    words: int | None,
) -> Stream:
    """However few ``words`` are asked for, it takes a whole recording to get an answer."""
    rng, conditioner = np.random.default_rng(seed), config.conditioner

    def frames() -> Iterator[Stream]:
        for scene in itertools.cycle(scenes) if words else scenes:
            samples = _recording(scene, conditioner.ratio, source, rng)
            parts, _ = recorded_parts(samples, conditioner.input_format)
            yield Stream(port_data(parts), np.array([len(samples)]))

    return first_frames(frames(), words)


def synchroniser_stimulus(config: SynchroniserConfig, seed: int, words: int | None) -> Stream:
    brief = Scene(TSignal(fft="2k"), plan.SENDS_FROM + 2, -0.0153, -70, echo=0.3)
    return recordings(config, (brief, *SCENES), random_carriers, seed, words)
