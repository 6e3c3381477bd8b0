"""Signalling as named fields, most significant bit first, and the checks that follow them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.standards.tables import load_table

Fields = Sequence[Sequence[Any]]
"""Each is a name and a width."""


def signalling_table(name: str) -> Any:
    return load_table("t2_signalling")[name]


def bits_of(value: int, width: int) -> Bits:
    if not 0 <= value < 1 << width:
        raise ValueError(f"{value} does not fit {width} bits")
    return np.frombuffer(f"{value:0{width}b}".encode(), np.uint8) - np.uint8(ord("0"))


def hex_bits(text: str) -> Bits:
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))


def number_of(bits: Bits) -> int:
    return int.from_bytes(np.packbits(bits).tobytes()) >> -len(bits) % 8


def width_of(fields: Fields) -> int:
    return sum(width for _, width in fields)


def pack(fields: Fields, values: Mapping[str, int]) -> Bits:
    """A field without a value is 0."""
    return np.concatenate([bits_of(int(values.get(name, 0)), width) for name, width in fields])


def unpack(fields: Fields, bits: Bits) -> dict[str, int]:
    left = width_of(fields)
    if len(bits) < left:
        raise ValueError(f"{len(bits)} bits do not hold fields of {left}")
    whole = number_of(bits[:left])
    return {name: whole >> (left := left - width) & (1 << width) - 1 for name, width in fields}


def with_check(bits: Bits, generator: int, register: int = 0) -> Bits:
    check = remainder(bits.tolist(), generator, register)
    return np.concatenate([bits, bits_of(check, generator.bit_length() - 1)])


def remainder(message: list[int], generator: int, register: int = 0) -> int:
    """``message(x) * x^degree mod generator(x)``: the usual CRC, if ``register`` is its start."""
    degree = generator.bit_length() - 1
    for bit in message:
        register = (register << 1) ^ (bit << degree)
        if register >> degree:
            register ^= generator
    return register
