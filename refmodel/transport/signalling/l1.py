"""The fields of L1-pre and L1-post (EN 302 755, section 7.2), to bits and back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.ofdm.bit_fields import (
    Fields,
    pack,
    remainder,
    signalling_table,
    unpack,
    width_of,
    with_check,
)

Values = Mapping[str, int]

CRC_BITS = 32
PRE_BITS = 200
PLP_TYPE_1, PAYLOAD_TS, PAPR_TR = 1, 3, 2

_CRC32, _CRC_START = 0x104C11DB7, 0xFFFFFFFF


@dataclass(frozen=True)
class Post:
    """Reserved fields that share a name share a value. RF channels past the first are left out."""

    common: Values
    plps: tuple[Values, ...]


def code_of(field: str, name: str) -> int:
    return int(signalling_table("codes")[field][name])


def name_of(field: str, values: Values) -> str | None:
    """None for a code that is reserved."""
    names = {code: name for name, code in signalling_table("codes")[field].items()}
    return names.get(values[field])


def is_intact(bits: Bits) -> bool:
    return remainder(bits.tolist(), _CRC32, _CRC_START) == 0


def pre_bits(pre: Values) -> Bits:
    return with_check(pack(signalling_table("pre_fields"), pre), _CRC32, _CRC_START)


def read_pre(bits: Bits) -> Values:
    return unpack(signalling_table("pre_fields"), bits)


def _groups(pre: Values, common: Values) -> Iterator[tuple[str, int, Fields]]:
    """Each group, its repetition and its fields. A count is read once its group is reached."""
    for group in signalling_table("post_configurable") + signalling_table("post_dynamic"):
        counts = {"1": 1, "s2_mixed": pre["s2"] & 1, "num_rf": pre["num_rf"], **common}
        for repetition in range(counts.get(group["repeat"], 0)):
            yield group["group"], repetition, group["fields"]


def post_bits(pre: Values, post: Post) -> Bits:
    parts = [
        pack(fields, post.plps[repetition] if group == "plp" else post.common)
        for group, repetition, fields in _groups(pre, post.common)
    ]
    return with_check(np.concatenate(parts), _CRC32, _CRC_START)


def read_post(pre: Values, bits: Bits) -> Post:
    """Raises ValueError if the counts in ``bits`` call for more than they hold."""
    common: dict[str, int] = {}
    plps: dict[int, dict[str, int]] = {}
    for group, repetition, fields in _groups(pre, common):
        values, bits = unpack(fields, bits), bits[width_of(fields) :]
        if group == "plp":
            plps.setdefault(repetition, {}).update(values)
        elif repetition == 0:
            common |= values
    return Post(common, tuple(plps.values()))
