"""The convolutional codes of DVB-T, 802.11 and CCSDS, as the keys of the decoder state them."""

from typing import NamedTuple

from goldcell.refmodel.standards.dvbt import DVB_T, GENERATORS, PUNCTURING
from goldcell.refmodel.standards.fec_codes import CCSDS, WIFI


class StandardCode(NamedTuple):
    generators: str
    puncturing: str


_DVB_GENERATORS = ",".join(f"{generator:o}" for generator in GENERATORS)
_DVB_PATTERNS = [",".join(rows) for rows in PUNCTURING.values()]

STANDARD_CODES = {
    DVB_T: StandardCode(_DVB_GENERATORS, "/".join(_DVB_PATTERNS)),
    # Rate 5/6 came with 802.11n.
    WIFI: StandardCode("133,171", "1,1/11,10/110,101/11010,10101"),
    # Only the unpunctured code inverts its second output.
    CCSDS: StandardCode(_DVB_GENERATORS, "/".join(["1,-1", *_DVB_PATTERNS[1:]])),
}
