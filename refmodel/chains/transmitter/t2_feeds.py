"""From the user's streams to the packets and the bit rate of each PLP."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from goldcell.refmodel.base.fan_out import apart
from goldcell.refmodel.chains.transmitter.feeds import Feed, Source
from goldcell.refmodel.chains.transmitter.t2_schedule import filling_rate
from goldcell.refmodel.transport.common_plp.splitter import split
from goldcell.refmodel.transport.multiplex import Plp, T2Signal
from goldcell.refmodel.transport.pacing import SAME_RATE, Padder
from goldcell.refmodel.transport.packets import PacketSupply
from goldcell.refmodel.transport.pcr import measured_rate


def _lone_feed(signal: T2Signal, plp: Plp, source: Source, pads: bool) -> Feed:
    pieces, rate = source.pieces, Fraction(plp.options.bit_rate or filling_rate(signal, plp))
    if pads and plp.options.null_deletion and not plp.options.bit_rate:
        own_rate, pieces = measured_rate(pieces)
        rate = max(rate, Fraction(own_rate or 0))
    padder = Padder(pieces, float(rate), source.name, pads)
    return Feed(PacketSupply(padder.pieces()), rate, padder)


def _group_feeds(
    signal: T2Signal, group: Sequence[Plp], sources: Sequence[Source], pads: bool
) -> list[Feed]:
    """A stream that has the group's rate is left alone, so that it stays in step."""
    measured = [measured_rate(source.pieces) for source in sources]
    given = max(plp.options.bit_rate or 0 for plp in group)
    fastest = max(own or 0 for own, _ in measured) * pads
    rate = Fraction(given or fastest or min(filling_rate(signal, plp) for plp in group))
    padders = []
    for source, (own, pieces) in zip(sources, measured, strict=True):
        differs = own is not None and not 1 / SAME_RATE <= own / rate <= SAME_RATE
        padders.append(Padder(pieces, float(rate), source.name, pads and differs))
    parts = apart(split([padder.pieces() for padder in padders]), len(group))
    pairs = zip(parts, [None, *padders], strict=True)
    return [Feed(PacketSupply(part), rate, padder) for part, padder in pairs]


def plp_feeds(signal: T2Signal, sources: Mapping[int, Source], pads: bool) -> dict[int, Feed]:
    """Both are by the PLP's id. A common PLP has no source."""
    feeds: dict[int, Feed] = {}
    for plp in signal.plps:
        if plp.is_common:
            group = signal.group_of(plp)
            made = _group_feeds(signal, group, [sources[p.id] for p in group[1:]], pads)
            feeds |= {member.id: feed for member, feed in zip(group, made, strict=True)}
        elif plp.id not in feeds:
            feeds[plp.id] = _lone_feed(signal, plp, sources[plp.id], pads)
    return {plp.id: feeds[plp.id] for plp in signal.plps}
