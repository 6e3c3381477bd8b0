"""What L1 and the BB headers say about the signal, and what of that goldcell lacks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.ofdm.bit_fields import signalling_table, unpack
from goldcell.refmodel.ofdm.mode import OfdmMode, ofdm_table
from goldcell.refmodel.ofdm.p1 import PREAMBLES, fft_of
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.ofdm.t2_frame import pn_signs, shape_of
from goldcell.refmodel.standards.fec_codes import T2
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.config import HEADER_BYTES, NO_START, TRANSPORT_STREAM
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import POST_CODE, L1Code, post_code

_LONGEST_FRAME = 3_000_000  # samples; 250 ms in a 10 MHz channel are fewer


def lacking(feature: str) -> InputError:
    return InputError(f"the DVB-T2 signal has {feature}, which goldcell cannot receive")


@dataclass(frozen=True, kw_only=True)
class SignalledMode(OfdmMode):
    """Any mode whose carriers are known, whether or not the standard allows it."""

    def validate(self) -> None:
        tables = ofdm_table("cells")[self.fft].get("extended" if self.extended else "normal", ())
        if self.pattern not in tables:
            raise lacking(f"{self.pattern}{' and extended carriers' * self.extended} in {self.fft}")
        samples = self.symbols * shape_of(self).length
        if samples > _LONGEST_FRAME or self.symbols > len(pn_signs()):
            raise lacking(f"frames of {samples:,} samples, more than the standard allows")


def _named(field: str, values: l1.Values) -> str:
    if (name := l1.name_of(field, values)) is None:
        raise lacking(f"the reserved value {values[field]} in {field.upper()}")
    return name


def mode_of(pre: l1.Values, bandwidth: str) -> SignalledMode:
    if pre["s1"] not in PREAMBLES or not pre["num_data_symbols"]:
        raise lacking("an L1-pre that describes no T2 frame")
    profile, miso = PREAMBLES[pre["s1"]]
    return SignalledMode(
        fft=str(fft_of(profile, pre["s2"])),
        guard=_named("guard_interval", pre),
        pilot_pattern=_named("pilot_pattern", pre),
        extended=bool(pre["bwt_ext"]),
        miso=miso,
        papr="tr" if pre["papr"] & l1.PAPR_TR else "off",
        bandwidth=bandwidth,
        data_symbols=pre["num_data_symbols"],
        l1_modulation=_named("l1_mod", pre),
        profile=profile,
    )


def post_code_of(pre: l1.Values, mode: OfdmMode) -> L1Code:
    bits = pre["l1_post_info_size"] + l1.CRC_BITS
    if bits > POST_CODE.k_bch:
        raise lacking("an L1-post of several blocks")
    if pre["num_rf"] > 1:
        raise lacking("time-frequency slicing")
    # Before version 1.3.1 the flag is a reserved bit, which may be 1.
    scrambled = pre["l1_post_scrambled"] and pre["t2_version"] >= l1.code_of("t2_version", "1.3.1")
    try:
        code = post_code(bits, mode.l1_modulation, mode.p2_symbols, bool(scrambled))
    except ValueError:
        code = None
    if code is None or code.cells != pre["l1_post_size"]:
        raise lacking(f"an L1-post of {bits} bits in {pre['l1_post_size']} cells")
    return code


def _obstacle(plp: l1.Values) -> str | None:
    if plp["plp_payload_type"] != l1.PAYLOAD_TS:
        return "a generic stream in place of a transport stream"
    if plp["plp_type"] != l1.PLP_TYPE_1:
        return "a PLP in sub-slices" if plp["plp_type"] else "only a common PLP"
    if plp["frame_interval"] > 1 or (plp["time_il_type"] and plp["time_il_length"] > 1):
        return "a PLP that is interleaved over several frames"
    return None


def chosen_plp(post: l1.Post) -> l1.Values:
    """The first that can be received."""
    obstacles = [_obstacle(plp) for plp in post.plps] or ["no PLP"]
    if all(obstacles):
        raise lacking(str(obstacles[-1]))
    return post.plps[obstacles.index(None)]


def coding_of(plp: l1.Values) -> tuple[T2Mode, Framing | None]:
    """The framing is None in a frame that has nothing of this PLP."""
    mode = T2Mode(
        frame=_named("plp_fec_type", plp),
        rate=_named("plp_cod", plp),
        modulation=_named("plp_mod", plp),
        rotation=bool(plp["plp_rotation"]),
    )
    blocks = plp["plp_num_blocks"]
    ti_blocks = min(plp["time_il_length"], blocks)
    return mode, Framing(fec_blocks=blocks, ti_blocks=ti_blocks) if blocks else None


def keys_of(pre: l1.Values, post: l1.Post, ofdm: OfdmMode) -> dict[str, Any]:
    plp = chosen_plp(post)
    return {
        "standard": T2,
        "version": l1.name_of("t2_version", pre) or "later than 1.3.1",
        **coding_of(plp)[0].to_keys(),
        **ofdm.to_keys(),
        "fec_blocks": plp["plp_num_blocks"],
        "ti_blocks": plp["time_il_length"],
        **{name: pre[name] for name in ("cell_id", "network_id", "t2_system_id")},
        "frequency": post.common.get("frequency", 0),
    }


def check_bb_headers(frames: Bytes) -> None:
    """Refuses a sound header that announces no transport stream."""
    modes = crc8(frames[:, : HEADER_BYTES - 1]) ^ frames[:, HEADER_BYTES - 1]
    for frame in frames[modes <= 1]:
        header = unpack(signalling_table("bb_header"), np.unpackbits(frame[:HEADER_BYTES]))
        size, syncd = header["dfl"], header["syncd"]
        if size > 8 * (len(frame) - HEADER_BYTES) or size < syncd < NO_START:
            continue
        if frame[0] & TRANSPORT_STREAM != TRANSPORT_STREAM:
            raise lacking("a generic stream in place of a transport stream")
