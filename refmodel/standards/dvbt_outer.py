"""The constants of DVB-T's energy dispersal and outer interleaver (EN 300 744, section 4.3)."""

from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, SYNC_BYTE

GROUP_PACKETS = 8
INVERTED_SYNC_BYTE = SYNC_BYTE ^ 0xFF
"""Begins the first packet of each group."""
GROUP_SYNC_BYTES = [INVERTED_SYNC_BYTE] + [SYNC_BYTE] * (GROUP_PACKETS - 1)
PRBS_START = "100101010000000"
"""Stages 1 to 15 of the generator 1 + x^14 + x^15 after an inverted sync byte."""
TRANSPORT_ERROR = 0x80
"""The indicator's place in a packet's second byte."""

BRANCHES = 12
BRANCH_STEP = CODED_PACKET_BYTES // BRANCHES
DELAY_PACKETS = BRANCHES - 1
"""Of the interleaver and the de-interleaver together."""
ROW_BITS = 8 * CODED_PACKET_BYTES
"""From one sync byte to the next."""
