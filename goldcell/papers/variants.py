"""The link as published simulations may have run it, to test why their figures differ from ours.

Each change reaches into goldcell's internals, and holds only in this process.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from unittest.mock import patch

from goldcell.link import t2
from goldcell.refmodel.channel import rays
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.interleave.t2_bit import interleaver as bit_interleaver
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.standards.tables import load_table


@contextmanager
def flooding() -> Iterator[None]:
    """Every check reads the posteriors from before the iteration."""
    with patch.object(SumProductDecoder, "floods", True):
        yield


def _in_order(mode: T2Mode) -> tuple[int, ...]:
    bits = mode.constellation.bits
    word = (*range(0, bits, 2), *range(1, bits, 2))
    return (*word, *(bits + position for position in word))


def _forget_orders() -> None:
    bit_interleaver.bit_sources.cache_clear()
    bit_interleaver._bit_destinations.cache_clear()


@contextmanager
def no_demultiplexer() -> Iterator[None]:
    """Interleaved bits go straight to a Gray mapper: those of I first, then those of Q."""
    _forget_orders()
    try:
        with patch.object(T2Mode, "demux", property(_in_order)):
            yield
    finally:
        _forget_orders()


@contextmanager
def whole_sample_delays() -> Iterator[None]:
    """P1 as a filter at the sampling rate of 64/7 MHz, as a time-domain simulator would have it."""
    profiles = load_table("channel_profiles")
    echoes = [[size, round(us * 64 / 7) * 7 / 64, lag] for size, us, lag in profiles["echoes"]]
    with patch.object(rays, "load_table", return_value=profiles | {"echoes": echoes}):
        with patch.object(t2, "static", lru_cache(t2.static.__wrapped__)):
            yield
