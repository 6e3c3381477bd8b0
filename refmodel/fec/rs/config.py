"""A Reed-Solomon code over GF(256), and the decoder's ports."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, Kind, integer, key
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES

ORDER = 255
"""How many powers of a there are, where a is the byte 2."""
PRIMITIVE_POLYNOMIALS = (
    *(0x11D, 0x12B, 0x12D, 0x14D, 0x15F, 0x163, 0x165, 0x169),
    *(0x171, 0x187, 0x18D, 0x1A9, 0x1C3, 0x1CF, 0x1E7, 0x1F5),
)
MOST_PARITY = 64
_PIPELINE_CLOCKS = 10


class Schedule(NamedTuple):
    lanes: int
    """Coefficients that Berlekamp-Massey updates in one clock."""
    steps: int
    """Clocks in each of its iterations."""
    banks: int
    """Packets that can be inside at once."""


def schedule_of(length: int, parity: int) -> Schedule:
    """How much hardware a code needs to keep up with one byte in every clock."""
    coefficients = parity + parity // 2 + 1
    lanes = -(-coefficients // ((length - 1) // parity))
    steps = -(-coefficients // lanes)
    # A packet keeps its bank while it is received, solved, searched and sent.
    stay = length + parity * steps + length + (length - parity) + _PIPELINE_CLOCKS
    return Schedule(lanes, steps, 1 << ((stay - 1) // length).bit_length())


def _parse_polynomial(value: object) -> int:
    if isinstance(value, str) and value.strip().lower().startswith(("0x", "0o", "0b")):
        value = int(value, 0)
    number: int = integer(0x100, 0x1FF).parse(value)
    if number not in PRIMITIVE_POLYNOMIALS:
        raise ValueError
    return number


_POLYNOMIAL = Kind("a primitive polynomial of degree 8, such as 0x11d or 285", _parse_polynomial)


@dataclass(frozen=True, kw_only=True)
class RsConfig(CoreConfig):
    length: int = key(CODED_PACKET_BYTES, integer(3, ORDER), "bytes in a codeword")
    parity: int = key(
        CODED_PACKET_BYTES - PACKET_BYTES,
        integer(2, MOST_PARITY),
        "parity bytes, which end the codeword; half as many errors are corrected",
    )
    field_polynomial: int = key(0x11D, _POLYNOMIAL, "bit i is its coefficient of x^i")
    first_root: int = key(
        0, integer(0, ORDER - 1), "the generator's roots are consecutive powers of 2 from this one"
    )

    def validate(self) -> None:
        if self.parity >= self.length:
            raise InputError(
                f"parity={self.parity} leaves no message in length={self.length}; "
                "length counts the parity too"
            )

    @property
    def k(self) -> int:
        return self.length - self.parity

    @property
    def t(self) -> int:
        return self.parity // 2

    @property
    def schedule(self) -> Schedule:
        return schedule_of(self.length, self.parity)

    @property
    def errors_field(self) -> Field:
        about = "bytes corrected, parity included; 0 if failed"
        return Field("errors", Format(self.t.bit_length(), False), about=about)

    @property
    def input_layout(self) -> Layout:
        return Layout((BYTE,))

    @property
    def output_layout(self) -> Layout:
        return Layout((BYTE,), (self.errors_field, FAILED_FLAG, BAD_FRAME))

    def derived(self) -> dict[str, Any]:
        return {"k": self.k, "t": self.t, **self.schedule._asdict()}
