"""Mode adaptation (EN 302 755, section 5.1): transport packets into BB frames."""

import numpy as np

from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.ofdm.bit_fields import pack, signalling_table
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.transport.bb.config import HEADER_BYTES
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.packets import PacketSupply

TRANSPORT_STREAM = 3


def unit_bytes(high_efficiency: bool) -> int:
    """What a packet takes: without its sync byte, or with a CRC in that one's place."""
    return PACKET_BYTES - high_efficiency


class Framer:
    """Fills every data field to its end."""

    def __init__(self, k_bch: int, high_efficiency: bool, packets: PacketSupply) -> None:
        self._field, self._packets = k_bch // 8 - HEADER_BYTES, packets
        self._high_efficiency, self._unit = high_efficiency, unit_bytes(high_efficiency)
        self._held, self._crc, self._sent = np.zeros(0, np.uint8), np.zeros(1, np.uint8), 0
        values = {"ts_gs": TRANSPORT_STREAM, "sis_mis": 1, "ccm_acm": 1, "dfl": 8 * self._field}
        if not high_efficiency:
            values |= {"upl": 8 * PACKET_BYTES, "sync": SYNC_BYTE}
        self._header = np.packbits(pack(signalling_table("bb_header"), values))

    @property
    def whole_packets(self) -> int:
        """Those sent to their last byte."""
        return self._sent // self._unit

    def _units(self, count: int) -> Bytes:
        units = self._packets.take(count)
        if self._high_efficiency:
            return units[:, 1:].ravel()
        checks = np.concatenate([self._crc, crc8(units[:, 1:])])
        units[:, 0], self._crc = checks[:-1], checks[-1:]
        return units.ravel()

    def frames(self, count: int) -> Bits:
        """The next ``[frame, k_bch]``, before scrambling."""
        size = count * self._field
        data = np.concatenate([self._held, self._units(-((len(self._held) - size) // self._unit))])
        headers = np.tile(self._header, (count, 1))
        syncd = 8 * (-(self._sent + self._field * np.arange(count)) % self._unit)
        headers[:, -3], headers[:, -2] = syncd >> 8, syncd & 0xFF
        headers[:, -1] = crc8(headers[:, :-1]) ^ self._high_efficiency
        self._held, self._sent = data[size:], self._sent + size
        return np.unpackbits(np.hstack([headers, data[:size].reshape(count, -1)]), axis=1)
