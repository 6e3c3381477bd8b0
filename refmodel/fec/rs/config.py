"""A Reed-Solomon code over GF(256), and the decoder's ports."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    CoreConfig,
    Kind,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.ccsds import CCSDS_POLYNOMIAL
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, DVB_T, PACKET_BYTES
from goldcell.refmodel.standards.fec_codes import CCSDS, standard_of

ORDER = 255
"""How many powers of a there are, where a is the byte 2."""
PRIMITIVE_POLYNOMIALS = (
    *(0x11D, 0x12B, 0x12D, 0x14D, 0x15F, 0x163, 0x165, 0x169),
    *(0x171, 0x187, 0x18D, 0x1A9, 0x1C3, 0x1CF, 0x1E7, 0x1F5),
)
MOST_PARITY = 64
_PIPELINE_CLOCKS = 10
_DVB_T_CODE = {
    "length": CODED_PACKET_BYTES,
    "parity": CODED_PACKET_BYTES - PACKET_BYTES,
    "field_polynomial": 0x11D,
    "first_root": 0,
    "root_step": 1,
    "dual_basis": False,
}
_CCSDS_CODE = {
    "length": ORDER,
    "parity": 32,
    "field_polynomial": CCSDS_POLYNOMIAL,
    "root_step": 11,
    "dual_basis": True,
}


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


def _parse_step(value: object) -> int:
    step: int = integer(1, ORDER - 1).parse(value)
    if math.gcd(step, ORDER) > 1:
        raise ValueError
    return step


_POLYNOMIAL = Kind(
    "a primitive polynomial of degree 8, such as 0x11d or 285", _parse_polynomial, (int, str)
)
_STEP = Kind("a whole number from 1 to 254 that 3, 5 and 17 do not divide", _parse_step, (int,))


@dataclass(frozen=True, kw_only=True)
class RsConfig(CoreConfig):
    standard: str | None = key(
        None,
        or_auto(standard_of(DVB_T, CCSDS)),
        "sets the code; with auto, the keys below do, and are DVB-T's unless given",
    )
    length: int = key(
        None, or_auto(integer(3, ORDER)), "bytes in a codeword; auto is 204, or 255 for ccsds"
    )
    parity: int = key(
        None,
        or_auto(integer(2, MOST_PARITY)),
        "parity bytes, which end the codeword; half as many errors are corrected; "
        "auto is 16, or 32 for ccsds",
    )
    field_polynomial: int = key(
        None, or_auto(_POLYNOMIAL), "bit i is its coefficient of x^i; auto is 0x11d, or 0x187"
    )
    first_root: int = key(
        None,
        or_auto(integer(0, ORDER - 1)),
        "the generator's roots are consecutive powers of b from this one; "
        "auto is 0, or 128 - parity / 2 for ccsds",
    )
    root_step: int = key(
        None, or_auto(_STEP), "b is the byte 2 to this power; auto is 1, or 11 for ccsds"
    )
    dual_basis: bool = key(
        None, or_auto(flag()), "bytes are in CCSDS's dual basis; auto is true for ccsds"
    )

    def validate(self) -> None:
        fixed_by = self.standard and f"standard={self.standard}"
        code = self.auto_keys()
        if self.standard == CCSDS:
            self.fill({name: code.pop(name) for name in ("length", "parity", "dual_basis")})
            parse_value(f"parity with {fixed_by}", one_of(16, 32), self.parity)
        self.fill(code, fixed_by)
        if self.dual_basis and self.field_polynomial != CCSDS_POLYNOMIAL:
            raise InputError(f"dual_basis needs CCSDS's field_polynomial={CCSDS_POLYNOMIAL:#x}")
        if self.parity >= self.length:
            raise InputError(
                f"parity={self.parity} leaves no message in length={self.length}; "
                "length counts the parity too"
            )

    def auto_keys(self) -> dict[str, Any]:
        if self.standard != CCSDS:
            return dict(_DVB_T_CODE)
        return _CCSDS_CODE | {"first_root": 128 - (self.parity or _CCSDS_CODE["parity"]) // 2}

    @property
    def k(self) -> int:
        return self.length - self.parity

    @property
    def t(self) -> int:
        return self.parity // 2

    @property
    def root_powers(self) -> list[int]:
        """The generator's roots, as powers of a."""
        return [(self.first_root + n) * self.root_step % ORDER for n in range(self.parity)]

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
