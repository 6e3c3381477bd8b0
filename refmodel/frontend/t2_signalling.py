"""What L1 and the BB headers say about the signal, and what of that goldcell lacks."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.ofdm.bit_fields import signalling_table, unpack
from goldcell.refmodel.ofdm.mode import OfdmMode, ofdm_table
from goldcell.refmodel.ofdm.p1 import PREAMBLES, fft_of
from goldcell.refmodel.ofdm.t2_frame import pn_signs, shape_of
from goldcell.refmodel.standards.fec_codes import T2
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode
from goldcell.refmodel.transport.bb.config import HEADER_BYTES, NO_START, TRANSPORT_STREAM
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import L1Code, post_code
from goldcell.refmodel.transport.signalling.schedule import Cadence

_LONGEST_FRAME = 3_000_000  # samples; 250 ms in a 10 MHz channel are fewer
_PAYLOADS = ("gfps", "gcs", "gse", "ts")
GENERIC_STREAM = "a generic stream in place of a transport stream"

_t2_mode = cache(T2Mode)  # every frame names each PLP's again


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
    if pre["num_rf"] > 1:
        raise lacking("time-frequency slicing")
    # Before version 1.3.1 the flag is a reserved bit, which may be 1.
    scrambled = pre["l1_post_scrambled"] and pre["t2_version"] >= l1.code_of("t2_version", "1.3.1")
    code = post_code(bits, mode.l1_modulation, mode.p2_symbols, bool(scrambled))
    if code.cells != pre["l1_post_size"]:
        raise lacking(f"an L1-post of {bits} bits in {pre['l1_post_size']} cells")
    return code


def coding_of(plp: l1.Values) -> T2Mode:
    frame, rate = _named("plp_fec_type", plp), _named("plp_cod", plp)
    if rate not in RATES[frame]:
        raise lacking(f"rate {rate} in {frame} FEC frames")
    rotation = bool(plp["plp_rotation"])
    return _t2_mode(frame=frame, rate=rate, modulation=_named("plp_mod", plp), rotation=rotation)


def payload_of(plp: l1.Values) -> str:
    return dict(enumerate(_PAYLOADS)).get(plp["plp_payload_type"], "reserved")


def plp_keys(plp: l1.Values, version: str) -> dict[str, Any]:
    """As a transmitter takes them. A mode with a reserved value is None."""
    coding, cadence = dict.fromkeys(T2Mode.key_info()), Cadence.of(plp)
    with suppress(InputError):
        coding = coding_of(plp).to_keys()
    # In the first version that flag is a reserved bit, which may be 1.
    in_band_b = plp["in_band_b_flag"] and version != "1.1.1"
    return coding | {
        "fec_blocks": plp["plp_num_blocks_max"],
        "ti_blocks": min(plp["time_il_length"], 1 if plp["time_il_type"] else 255),
        "ti_frames": cadence.frames,
        "frame_interval": cadence.interval,
        "first_frame": cadence.first,
        "in_band": l1.IN_BAND[plp["in_band_a_flag"] + 2 * in_band_b],
    }


def keys_of(pre: l1.Values, post: l1.Post, ofdm: OfdmMode, plp: l1.Values) -> dict[str, Any]:
    version = l1.name_of("t2_version", pre) or "later than 1.3.1"
    return {
        "standard": T2,
        "version": version,
        "plp": plp["plp_id"],
        **plp_keys(plp, version),
        **ofdm.to_keys(),
        "sub_slices": post.common["sub_slices_per_frame"],
        "superframe": pre["num_t2_frames"],
        "l1_repetition": bool(pre["l1_repetition_flag"]),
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
            raise lacking(GENERIC_STREAM)
