"""The fields of L1-pre and L1-post (EN 302 755, section 7.2), to bits and back."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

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
COMMON_PLP, PLP_TYPE_1, PLP_TYPE_2 = range(3)
PAYLOAD_TS, PAPR_TR = 3, 2
PLP_TYPES = ("common", 1, 2)
IN_BAND = ("none", "a", "b", "both")
"""By IN_BAND_A_FLAG + 2 * IN_BAND_B_FLAG."""

CRC32, _CRC_START = 0x104C11DB7, 0xFFFFFFFF


@dataclass(frozen=True)
class Post:
    """Reserved fields that share a name share a value. RF channels past the first are left out."""

    common: Values
    plps: tuple[Values, ...]
    following: "Post | None" = None
    """The next frame's, with L1 repetition. Only its dynamic fields are sent."""


def code_of(field: str, name: str) -> int:
    return int(signalling_table("codes")[field][name])


def name_of(field: str, values: Values) -> str | None:
    """None for a code that is reserved."""
    names = {code: name for name, code in signalling_table("codes")[field].items()}
    return names.get(values[field])


def is_intact(bits: Bits) -> bool:
    return remainder(bits.tolist(), CRC32, _CRC_START) == 0


def pre_bits(pre: Values) -> Bits:
    return with_check(pack(signalling_table("pre_fields"), pre), CRC32, _CRC_START)


def read_pre(bits: Bits) -> Values:
    return unpack(signalling_table("pre_fields"), bits)


def _groups(table: str, pre: Values, common: Values) -> Iterator[tuple[str, int, Fields]]:
    """Each group, its repetition and its fields. A count is read once its group is reached."""
    for group in signalling_table(table):
        counts = {"1": 1, "s2_mixed": pre["s2"] & 1, "num_rf": pre["num_rf"], **common}
        for repetition in range(counts.get(group["repeat"], 0)):
            yield group["group"], repetition, group["fields"]


def post_bits(pre: Values, post: Post) -> Bits:
    tables = [("post_configurable", post), ("post_dynamic", post)]
    tables += [("post_dynamic", post.following)] if post.following else []
    parts = [
        pack(fields, own.plps[repetition] if group == "plp" else own.common)
        for table, own in tables
        for group, repetition, fields in _groups(table, pre, post.common)
    ]
    return with_check(np.concatenate(parts), CRC32, _CRC_START)


def _read(table: str, pre: Values, known: Values, bits: Bits) -> tuple[Post, Bits]:
    """Its fields, and the bits that are left."""
    common, plps = dict(known), []
    for group, repetition, fields in _groups(table, pre, common):
        if len(bits) < width_of(fields):
            raise ValueError("an L1-post that is too short for its PLPs")
        values, bits = unpack(fields, bits), bits[width_of(fields) :]
        if group == "plp":
            plps.append(values)
        elif repetition == 0:
            common |= values
    return Post(common, tuple(plps)), bits


def _with_dynamic(pre: Values, fixed: Post, bits: Bits) -> tuple[Post, Bits]:
    dynamic, bits = _read("post_dynamic", pre, fixed.common, bits)
    by_id = {plp["plp_id"]: plp for plp in dynamic.plps}
    if sorted(by_id) != sorted(plp["plp_id"] for plp in fixed.plps):
        raise ValueError("an L1-post whose PLP ids repeat or disagree")
    plps = tuple({**plp, **by_id[plp["plp_id"]]} for plp in fixed.plps)
    return Post(dynamic.common, plps), bits


def read_post(pre: Values, bits: Bits) -> Post:
    """Raises ValueError, which names the fault, if ``bits`` contradict themselves."""
    fixed, bits = _read("post_configurable", pre, {}, bits)
    post, bits = _with_dynamic(pre, fixed, bits)
    if pre["l1_repetition_flag"]:
        with suppress(ValueError):  # this frame can do without
            return replace(post, following=_with_dynamic(pre, fixed, bits)[0])
    return post
