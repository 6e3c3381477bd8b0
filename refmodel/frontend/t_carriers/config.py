"""The port between the synchroniser and the equaliser."""

from functools import cache

from goldcell.refmodel.base.config import integer
from goldcell.refmodel.base.streams import Field
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_FIELDS

CARRIER_BITS = integer(7, 14)
SIGNALLED = tuple(MODE_FIELDS[name] for name in ("modulation", "hierarchy", "rate"))
SYMBOL_FIELDS = (
    MODE_FIELDS["fft"],
    Field("guard", Format(2, False), about="0 to 3 are 1/32, 1/16, 1/8, 1/4"),
    Field("pilot_phase", Format(2, False), about="the symbol's number in its frame, modulo 4"),
    Field("origin", Format(DELAY_BITS, False), about="where the FFT's window began, in ticks"),
    Field(
        "anchor", Format(DELAY_BITS, False), about="a delay that lies among the echoes, likewise"
    ),
    Field("locked", Format(1, False), about="1 if TPS has given the three fields that follow"),
    *SIGNALLED,
)


@cache
def carrier_format(bits: int) -> Format:
    """It spans -4 to 4, and a data cell has about unit power."""
    return Format(bits, True, bits - 3)
