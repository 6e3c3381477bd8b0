"""Take out of a group's streams what they share. Every packet keeps its position."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from goldcell.refmodel.base.arrays import Bytes, Mask
from goldcell.refmodel.transport.common_plp import sections
from goldcell.refmodel.transport.common_plp.sections import EIT_PID, PAT_PID, SDT_PID, EitRestorer
from goldcell.refmodel.transport.packets import NULL_PACKET, PacketSupply

_PACKETS_AT_ONCE = 1024


class _Splitter:
    """A packet moves only if the merge gives every stream its own back."""

    def __init__(self, streams: int) -> None:
        self._restorers = [EitRestorer()] * streams
        self._in_actual = np.ones(streams, bool)
        """Whether a stream's open SDT section describes that stream."""

    def _inform(self, packets: Bytes, pids: list[int]) -> None:
        for n, pid in enumerate(pids):
            if pid in (PAT_PID, SDT_PID):
                self._restorers[n] = self._restorers[n].informed(packets[n].tobytes(), pid)
            if pid == SDT_PID and (section := sections.first_section(packets[n].tobytes())):
                self._in_actual[n] = section[0] == sections.SDT_ACTUAL

    def _shared_eit(self, packets: Bytes) -> int | None:
        """The stream whose packet serves for all."""
        own = [packet.tobytes() for packet in packets]
        for shared in dict.fromkeys(own):
            restored, states = zip(*(r.restored(shared) for r in self._restorers), strict=True)
            if list(restored) == own:
                self._restorers = list(states)
                return own.index(shared)
        return None

    def split(self, packets: Bytes) -> list[Bytes]:
        """From ``[position, stream, byte]`` to the common PLP and then each data PLP."""
        pids = sections.pids_of(packets)
        same: Mask = (packets == packets[:, :1]).all(axis=(1, 2))
        same &= ~np.isin(pids[:, 0], (SDT_PID, EIT_PID))
        if len(self._restorers) == 1:  # a lone stream shares everything with itself
            same &= np.isin(pids[:, 0], (sections.NIT_PID, sections.TDT_PID))
        moved, source = np.repeat(same[:, None], pids.shape[1], 1), np.zeros(len(packets), int)
        for row in np.flatnonzero(np.isin(pids, (PAT_PID, SDT_PID, EIT_PID)).any(axis=1)):
            self._inform(packets[row], pids[row].tolist())
            if (pids[row] == EIT_PID).all() and (n := self._shared_eit(packets[row])) is not None:
                moved[row], source[row] = True, n
            others = packets[row, ~self._in_actual]
            if (pids[row] == SDT_PID).all() and (others == others[:1]).all():
                moved[row], source[row] = ~self._in_actual, np.argmin(self._in_actual)
        common = packets[np.arange(len(packets)), source]
        common[~moved.any(axis=1)] = NULL_PACKET
        packets[moved] = NULL_PACKET
        return [common, *packets.swapaxes(0, 1)]


def split(streams: Sequence[Iterable[Bytes]]) -> Iterator[list[Bytes]]:
    """Pieces of the common PLP, as long as the longest stream, and then of each data PLP."""
    supplies, splitter = [PacketSupply(pieces) for pieces in streams], _Splitter(len(streams))
    while any(supply.has_more_than(supply.taken) for supply in supplies):
        before = [supply.taken for supply in supplies]
        common, *data = splitter.split(np.stack([s.take(_PACKETS_AT_ONCE) for s in supplies], 1))
        counts = [supply.taken - taken for supply, taken in zip(supplies, before, strict=True)]
        yield [common[: max(counts)], *(own[:n] for own, n in zip(data, counts, strict=True))]
