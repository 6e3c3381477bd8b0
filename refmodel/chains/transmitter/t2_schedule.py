"""Each PLP's BB frames, and where they go in each T2 frame (EN 302 755, section 8.3.6)."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.chains.transmitter.feeds import Feed
from goldcell.refmodel.ofdm.mode import P1_SAMPLES, sample_seconds
from goldcell.refmodel.ofdm.t2_frame import shape_of
from goldcell.refmodel.transport.bb import in_band
from goldcell.refmodel.transport.bb.adaptation import Adaptation, Pace
from goldcell.refmodel.transport.bb.framer import Framer
from goldcell.refmodel.transport.multiplex import Plp, T2Signal
from goldcell.refmodel.transport.signalling import l1

_SLACK_BITS = 64
_FRAMES_TO_ALIGN = 2  # interleaving frames: a receiver needs two ISCRs of one PLP


def adaptation_of(signal: T2Signal, plp: Plp) -> Adaptation:
    options, codings = plp.options, {(p.mode.modulation, p.mode.code) for p in signal.plps}
    return Adaptation(
        high_efficiency=options.input_mode != "normal",
        issy=options.issy or "off",
        deletes_nulls=bool(options.null_deletion),
        keeps_last=signal.service.version != "1.1.1",
        stream_id=plp.id if signal.plps[1:] else None,
        constant_coding=len(codings) == 1,
        in_band_a_bits=in_band.type_a_bits(options.ti_frames) * plp.has_in_band("a"),
        in_band_b=plp.has_in_band("b"),
    )


def _period_samples(signal: T2Signal, plp: Plp) -> int:
    return plp.cadence.period * (P1_SAMPLES + signal.ofdm.symbols * shape_of(signal.ofdm).length)


def filling_rate(signal: T2Signal, plp: Plp) -> Fraction:
    """The bit rate of a stream that fills the PLP, if none of its packets is deleted."""
    how, counts = adaptation_of(signal, plp), plp.options.counts or [plp.most_blocks]
    bits = sum((how.filling_bits(plp.mode.code.k_bch, count) for count in counts), Fraction())
    if how.deletes_nulls:  # the input is cut at any bit, so a frame's share varies a little
        bits -= _SLACK_BITS
    return bits / (len(counts) * _period_samples(signal, plp) * sample_seconds(signal.bandwidth))


class _Progress(NamedTuple):
    """A stream's packets that a receiver can have, and those that were taken."""

    whole: int = 0
    taken: int = 0


class _Source:
    """One PLP's interleaving frames, each made when it is first asked for."""

    def __init__(self, signal: T2Signal, plp: Plp, feed: Feed) -> None:
        sample_rate = 1 / sample_seconds(signal.bandwidth)
        pace = Pace(feed.bit_rate, sample_rate, _period_samples(signal, plp))
        self._framer = Framer(plp.mode.code.k_bch, adaptation_of(signal, plp), feed.supply, pace)
        self.plp, self._feed = plp, feed
        self._fewest = _FRAMES_TO_ALIGN if signal.group_of(plp)[1:] else 0
        self._frames: dict[int, Bits] = {}
        self._made = self._begun = 0
        self._before = {0: _Progress()}
        """By the interleaving frame."""

    def _make(self) -> Bits:
        options, most = self.plp.options, self.plp.most_blocks
        if self.plp.is_timed:
            try:
                return self._framer.timed_frames(most, least=int(options.in_band != "none"))
            except InputError as error:
                raise InputError(f"{error}; raise fec_blocks or lower the bit rate") from None
        counts = options.counts or [most]
        return self._framer.frames(counts[self._made % len(counts)])

    def frames(self, number: int) -> Bits:
        while self._made <= number:
            self._frames[self._made], self._made = self._make(), self._made + 1
            self._before[self._made] = _Progress(self._framer.whole_packets, self._feed.taken)
        self._feed.ahead = self._feed.taken - self._before[self._begun].taken
        return self._frames[number]

    def begin(self) -> Bits:
        """The next interleaving frame. The one before has ended."""
        self._frames.pop(self._begun - 1, None)
        self._before.pop(self._begun - 1, None)
        self._begun += 1
        return self.frames(self._begun - 1)

    def number_at(self, frame: int) -> int:
        """The first interleaving frame that has not ended before that T2 frame."""
        frames, interval, first = self.plp.cadence
        return max(-((first + (frames - 1) * interval - frame) // (frames * interval)), 0)

    def has_more_at(self, frame: int) -> bool:
        number = self.number_at(frame)
        return number < self._fewest or self._feed.supply.has_more_than(self._before[number].whole)


class Scheduler:
    """It looks as far ahead as L1 repetition and in-band signalling need."""

    def __init__(self, signal: T2Signal, feeds: Mapping[int, Feed]) -> None:
        self._signal = signal
        self._sources = [_Source(signal, plp, feeds[plp.id]) for plp in signal.plps]
        self._dynamic: dict[int, l1.Post] = {}

    def has_more_at(self, frame: int) -> bool:
        return any(source.has_more_at(frame) for source in self._sources)

    def dynamic(self, frame: int) -> l1.Post:
        """L1's dynamic fields. Common PLPs come first, then type 1, then the sub-slices."""
        if frame in self._dynamic:
            return self._dynamic[frame]
        signal, plps = self._signal, {}
        ends = dict.fromkeys(l1.PLP_TYPES, 0)
        end, slices = 0, signal.options.sub_slices or 1
        for source in sorted(self._sources, key=lambda s: l1.PLP_TYPES.index(s.plp.role.type)):
            plp, is_there = source.plp, source.plp.cadence.part_in(frame) is not None
            blocks = len(source.frames(source.number_at(frame))) if is_there else 0
            plps[plp.id] = {"plp_id": plp.id, "plp_start": blocks and end, "plp_num_blocks": blocks}
            length = blocks * plp.mode.cells_per_block // plp.options.ti_frames
            length //= slices if plp.role.type == 2 else 1
            end, ends[plp.role.type] = end + length, ends[plp.role.type] + length
        interval = ends[2]
        if (cells := end + (slices - 1) * interval) > signal.room:
            raise InputError(
                f"the PLPs need {cells:,} cells of T2 frame {frame}, which has {signal.room:,}; "
                "lower fec_blocks or raise data_symbols"
            )
        common = {
            "frame_idx": frame % (signal.options.superframe or 1),
            "sub_slice_interval": interval,
            "type_2_start": interval and end - interval,
        }
        self._dynamic[frame] = l1.Post(common, tuple(plps[plp.id] for plp in signal.plps))
        return self._dynamic[frame]

    def _type_a(self, index: int, frame: int) -> Bits:
        """Of the interleaving frame after the one that begins in that T2 frame."""
        cadence = self._signal.plps[index].cadence
        later = range(frame + cadence.period, frame + 2 * cadence.period, cadence.interval)
        posts = [self.dynamic(number) for number in later]
        parts = [
            in_band.Part(
                post.common["sub_slice_interval"],
                post.plps[index]["plp_start"],
                post.common["type_2_start"],
            )
            for post in posts
        ]
        return in_band.type_a(parts, posts[0].plps[index]["plp_num_blocks"])

    def begin(self, frame: int) -> dict[int, Bits]:
        """The BB frames of each interleaving frame that begins there. Frames come in turn."""
        self._dynamic.pop(frame - 1, None)
        begun = {}
        for index, source in enumerate(self._sources):
            if (plp := source.plp).cadence.part_in(frame) == 0:
                begun[plp.id] = source.begin()
                if plp.has_in_band("a"):
                    in_band.put_type_a(begun[plp.id], self._type_a(index, frame))
        return begun
