"""What the stimulus of DVB-T's inner receiver cores has in common."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from goldcell.refmodel.base.streams import Codes, Ints, Stream
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES, PortMode


def shuffled_modes(
    config: PortMode, names: Sequence[str], rng: np.random.Generator
) -> Iterator[Codes]:
    """Every code of those fields, unknown ones too, again and again in new orders."""
    modes = config.all_codes(names)
    while True:
        yield from (modes[index] for index in rng.permutation(len(modes)))


def one_frame(
    config: PortMode, data: Mapping[str, Ints], codes: Codes, rng: np.random.Generator
) -> Stream:
    """Mode fields that ``codes`` leaves out only pass through the core, and are random."""
    user = {
        field.name: int(rng.integers(field.format.max_raw + 1))
        for field in config.input_layout.user
        if field.name in CHOICES
    }
    length = len(next(iter(data.values())))
    return Stream(
        data, np.array([length]), {k: np.array([v]) for k, v in {**user, **codes}.items()}
    )


def first_frames(frames: Iterable[Stream], words: int) -> Stream:
    """As many as it takes to reach ``words``."""
    kept = []
    for frame in frames:
        kept.append(frame)
        if (words := words - frame.words) <= 0:
            break
    return Stream.concatenate(kept)
