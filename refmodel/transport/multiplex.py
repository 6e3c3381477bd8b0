"""The keys of a DVB-T2 transmission: its PLPs, and how they share the frames."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    KeyInfo,
    Kind,
    flag,
    integer,
    key,
    keys_of_parts,
    one_of,
    or_auto,
    parse_value,
    part_of,
    real,
)
from goldcell.refmodel.ofdm.mode import PRE_CELLS, OfdmMode
from goldcell.refmodel.ofdm.signals import (
    NEWEST,
    STANDARD,
    Framing,
    Signalling,
    T2Service,
    TSignal,
    check_profile,
    fitted_framing,
    profile_of,
)
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import T2
from goldcell.refmodel.standards.t2_modes import MAX_TI_CELLS, TI_COLUMNS_PER_BLOCK, T2Mode
from goldcell.refmodel.transport.bb.adaptation import Issy
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import post_code
from goldcell.refmodel.transport.signalling.schedule import Cadence

PLP_ID = integer(0, 255)
COMMON = "common"

_OWN_KEY = re.compile(r"plp(0|[1-9][0-9]{0,2})\.(.*)", re.DOTALL)
_MOST_FRAMES = _MOST_PLPS = 255
_COMMON_TI_CELLS = 2**15
_USUAL_SUB_SLICES = 3  # the fewest that divide every FEC block
_INPUT_MODE = Signalling.key_info()["input_mode"]


def _parse_counts(value: Any) -> str:
    given = value if isinstance(value, list | tuple) else str(value).split(",")
    counts = [integer(0, 1023).parse(count) for count in given]
    if not any(counts):
        raise ValueError
    return ",".join(map(str, counts))


@dataclass(frozen=True, kw_only=True)
class PlpOptions(Config):
    input_mode: str = key(_INPUT_MODE.default, _INPUT_MODE.kind, _INPUT_MODE.about)
    ti_frames: int = key(1, integer(1, 255), "T2 frames that share an interleaving frame")
    frame_interval: int = key(1, integer(1, 255), "the PLP is in one T2 frame of so many")
    first_frame: int = key(0, integer(0, 254), "the first of those, below frame_interval")
    block_counts: str | None = key(
        None,
        or_auto(Kind("numbers from 0 to 1023 as in 5,0,4", _parse_counts)),
        "FEC blocks of each interleaving frame in turn; auto is fec_blocks",
    )
    null_deletion: bool | None = key(
        None, or_auto(flag()), "delete null packets; auto does beside a common PLP"
    )
    issy: Issy | None = key(
        None,
        or_auto(one_of("off", "short", "long")),
        "the input stream synchroniser; auto is long with null_deletion",
    )
    in_band: str = key("none", one_of(*l1.IN_BAND), "in-band signalling of type A or B")
    bit_rate: float | None = key(
        None,
        or_auto(real(1e4, 2**27 - 1)),
        "the stream's, in bit/s; auto fills the blocks, or with null_deletion follows the PCRs",
    )

    def validate(self) -> None:
        if self.first_frame >= self.frame_interval:
            raise InputError(f"first_frame must be below frame_interval, {self.frame_interval}")
        if self.issy == "short" and self.input_mode != "normal":
            raise InputError("issy=short needs input_mode=normal")
        if self.block_counts and (self.null_deletion or self.bit_rate):
            raise InputError(
                "block_counts cannot go with null_deletion or bit_rate, which set them"
            )
        if self.in_band != "none" and 0 in self.counts:
            raise InputError("in_band needs a FEC block in each of block_counts")

    @property
    def counts(self) -> list[int]:
        return [int(count) for count in (self.block_counts or "").split(",") if count]


@dataclass(frozen=True, kw_only=True)
class PlpRole(Config):
    type: str | int = key(1, one_of(*l1.PLP_TYPES), "2 is in sub-slices; common has no stream")
    group: int = key(1, PLP_ID, "a common PLP serves the data PLPs of its group")


@dataclass(frozen=True, kw_only=True)
class FrameOptions(Config):
    plp: int = key(0, PLP_ID, "the id of the PLP that carries IN.ts")
    sub_slices: int | None = key(
        None, or_auto(integer(1, 6480)), "of each type 2 PLP in a T2 frame; auto is 3"
    )
    superframe: int | None = key(
        None, or_auto(integer(2, _MOST_FRAMES)), "T2 frames in a superframe; auto is the fewest"
    )
    l1_repetition: bool = key(False, flag(), "L1-post also has the next frame's schedule")


@dataclass(frozen=True)
class Plp:
    id: int
    role: PlpRole
    mode: T2Mode
    framing: Framing
    """Of an interleaving frame at its largest."""
    options: PlpOptions

    @property
    def cadence(self) -> Cadence:
        return Cadence(
            self.options.ti_frames, self.options.frame_interval, self.options.first_frame
        )

    @property
    def most_blocks(self) -> int:
        return self.framing.fec_blocks or 0

    @property
    def is_common(self) -> bool:
        return self.role.type == COMMON

    @property
    def is_timed(self) -> bool:
        """Whether it takes what its stream brings in a given time, and not what fills it."""
        return bool(self.options.null_deletion or self.options.bit_rate)

    @property
    def varies(self) -> bool:
        return self.is_timed or bool(self.options.counts)

    def has_in_band(self, kind: str) -> bool:
        return self.options.in_band in (kind, "both")

    def to_keys(self) -> dict[str, Any]:
        return self.mode.to_keys() | self.framing.to_keys() | self.options.to_keys()


def plp_key_info() -> dict[str, KeyInfo]:
    """What may follow ``plpN.``"""
    return keys_of_parts(dict.fromkeys((PlpRole, T2Mode, Framing, PlpOptions), ""))


def own_key(name: str) -> tuple[int, str] | None:
    """The id and the rest, if that is a key of one PLP."""
    found = _OWN_KEY.fullmatch(name)
    return (int(found[1]), found[2]) if found and PLP_ID.accepts(found[1]) else None


def _own_keys(keys: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    tables: dict[int, dict[str, Any]] = {}
    for name, value in keys.items():
        if found := own_key(name):
            tables.setdefault(found[0], {})[found[1]] = value
    return tables


@contextmanager
def _naming(plp_id: int, among: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"PLP {plp_id}: {error}" if among > 1 else str(error)) from None


def _roles(own: Mapping[int, Mapping[str, Any]], streams: Sequence[int]) -> dict[int, PlpRole]:
    """In the order of L1: the common PLPs, and then the streams'."""
    if repeated := [n for n in streams if streams.count(n) > 1]:
        raise InputError(f"PLP {repeated[0]} has two streams; IN.ts goes to plp={streams[0]}")
    roles = {
        n: part_of(PlpRole, own.get(n, {})) for n in [*sorted(own.keys() - {*streams}), *streams]
    }
    if len(roles) > _MOST_PLPS:
        raise InputError(f"a signal has at most {_MOST_PLPS} PLPs")
    for n, role in roles.items():
        if role.type == COMMON and n in streams:
            raise InputError(f"PLP {n} is common, and takes its packets from its group's streams")
        if role.type != COMMON and n not in streams:
            raise InputError(f"PLP {n} has keys but no stream; give --stream {n}=FILE, or plp={n}")
        kinds = [other.type == COMMON for other in roles.values() if other.group == role.group]
        if all(kinds) or sum(kinds) > 1:
            raise InputError(f"group {role.group} needs a data PLP, and at most one common PLP")
    return roles


def _options(keys: Mapping[str, Any], is_shared: bool, version: str) -> PlpOptions:
    given = part_of(PlpOptions, keys)
    deletes = is_shared if given.null_deletion is None else given.null_deletion
    issy = given.issy or ("long" if deletes else "off")
    if is_shared and (not deletes or issy == "off"):
        raise InputError("a group with a common PLP needs null_deletion and issy")
    if given.in_band in ("b", "both") and version == "1.1.1":
        raise InputError(f"in_band={given.in_band} needs version 1.2.1 or later")
    return replace(given, null_deletion=deletes, issy=issy)


def _asked_framing(keys: Mapping[str, Any], options: PlpOptions) -> Framing:
    framing, most = part_of(Framing, keys), max(options.counts, default=0)
    if most > (framing.fec_blocks or most):
        raise InputError(f"block_counts may be at most fec_blocks, {framing.fec_blocks}")
    if options.ti_frames > 1 and framing.ti_blocks not in (None, 1):
        raise InputError(f"ti_frames={options.ti_frames} needs ti_blocks=1")
    ti_blocks = 1 if options.ti_frames > 1 else framing.ti_blocks
    return Framing(fec_blocks=framing.fec_blocks or most or None, ti_blocks=ti_blocks)


def _frame_options(given: FrameOptions, plps: Sequence[Plp]) -> FrameOptions:
    has_slices = any(plp.role.type == 2 for plp in plps)
    slices = given.sub_slices or (_USUAL_SUB_SLICES if has_slices else 1)
    if slices > 1 and not has_slices:
        raise InputError(f"sub_slices needs a PLP of type 2, as in plp{given.plp}.type=2")
    for plp in plps:
        rows = plp.mode.cells_per_block // TI_COLUMNS_PER_BLOCK
        if rows % (plp.options.ti_frames * (slices if plp.role.type == 2 else 1)):
            parts = "ti_frames" + " * sub_slices" * (plp.role.type == 2)
            raise InputError(
                f"{parts} of PLP {plp.id} must divide {rows}, a fifth of its FEC block"
            )
    period = math.lcm(*(plp.cadence.period for plp in plps))
    superframe = given.superframe or max(period, 2)
    if superframe % period or superframe > _MOST_FRAMES:
        raise InputError(
            f"superframe must be at most {_MOST_FRAMES}, and a multiple of every PLP's "
            f"ti_frames * frame_interval, which calls for {period}"
        )
    return replace(given, sub_slices=slices, superframe=superframe)


def _room(ofdm: OfdmMode, plps: int, repeats: bool) -> int:
    """The cells that L1 leaves."""
    post = l1.Post({"num_plp": plps}, ({},) * plps)
    post = replace(post, following=post if repeats else None)
    bits = len(l1.post_bits({"s2": 0, "num_rf": 1}, post))
    cells = post_code(bits, ofdm.l1_modulation, ofdm.p2_symbols, False).cells
    if PRE_CELLS + cells > ofdm.p2_symbols * ofdm.usable_cells(0):
        raise InputError(
            f"the L1 of {plps} PLPs does not fit P2; change l1_modulation, or send fewer"
        )
    return ofdm.data_cells + ofdm.l1_cells - PRE_CELLS - cells


def _fitted(plps: Sequence[Plp], room: int, superframe: int) -> Iterator[Plp]:
    """Those without ``fec_blocks`` share equally what the others leave of their fullest frame."""
    shares = dict.fromkeys((plp.id for plp in plps), room)
    for frame in range(superframe):
        there = [plp for plp in plps if plp.cadence.part_in(frame) is not None]
        taken = sum(p.most_blocks * p.mode.cells_per_block // p.options.ti_frames for p in there)
        for plp in (automatic := [plp for plp in there if not plp.most_blocks]):
            shares[plp.id] = min(shares[plp.id], max(room - taken, 0) // len(automatic))
    # A receiver has one memory for the TI blocks of a data PLP and of its common PLP.
    used: dict[int, int] = {}
    for plp in plps:
        size, memory = plp.mode.cells_per_block, MAX_TI_CELLS - used.get(plp.role.group, 0)
        if plp.is_common and not (plp.most_blocks and plp.framing.ti_blocks):
            memory = _COMMON_TI_CELLS
        with _naming(plp.id, len(plps)):
            cells = shares[plp.id] * plp.options.ti_frames
            most = memory // size
            if not most or (plp.options.ti_frames > 1 and plp.most_blocks > most):
                raise InputError(f"the time interleaver has room for {most} FEC blocks")
            framing = fitted_framing(plp.framing, size, cells, most)
        if plp.is_common and framing.fec_blocks and framing.ti_blocks:
            used[plp.role.group] = -(-framing.fec_blocks // framing.ti_blocks) * size
        yield replace(plp, framing=framing)


@dataclass(frozen=True)
class T2Signal:
    ofdm: OfdmMode
    service: T2Service
    options: FrameOptions
    plps: tuple[Plp, ...]
    """In the order of L1."""
    room: int
    """The cells of a T2 frame that PLPs may take."""

    @property
    def bandwidth(self) -> str:
        return self.ofdm.bandwidth

    @property
    def main(self) -> Plp:
        """The PLP of the first stream."""
        return next(plp for plp in self.plps if plp.id == self.options.plp)

    def group_of(self, plp: Plp) -> list[Plp]:
        """The common PLP and then the data PLPs that run in step with it; or else itself."""
        group = [other for other in self.plps if other.role.group == plp.role.group]
        return group if group[0].is_common else [plp]

    @staticmethod
    def key_info(names: Iterable[str] = ()) -> dict[str, KeyInfo]:
        """With the keys of each PLP that one of ``names`` belongs to."""
        parts: tuple[type[Config], ...] = (T2Service, T2Mode, OfdmMode, Framing, PlpOptions)
        info = keys_of_parts(dict.fromkeys((*parts, FrameOptions), ""))
        about = "auto is lite for rates 1/3 and 2/5"
        info["profile"] = KeyInfo("auto", or_auto(info["profile"].kind), about)
        for n in _own_keys(dict.fromkeys(names)):
            info |= {f"plp{n}.{name}": own for name, own in plp_key_info().items()}
        return info

    @staticmethod
    def from_keys(keys: Mapping[str, Any], others: Sequence[int] = ()) -> "T2Signal":
        """``others`` are the ids of the streams after the first."""
        service, options = part_of(T2Service, keys), part_of(FrameOptions, keys)
        own = _own_keys(keys)
        roles, plps = _roles(own, [options.plp, *others]), []
        shared = {role.group for role in roles.values() if role.type == COMMON}
        for n, role in roles.items():
            with _naming(n, len(roles)):
                given = {**keys, **own.get(n, {})}
                how = _options(given, role.group in shared, service.version)
                plps.append(Plp(n, role, part_of(T2Mode, given), _asked_framing(given, how), how))
        for group in shared:
            if len({p.options.bit_rate for p in plps if p.role.group == group} - {None}) > 1:
                raise InputError(f"the PLPs of group {group} must have one bit_rate")
        profile = parse_value("profile", T2Signal.key_info()["profile"].kind, keys.get("profile"))
        profile = profile or ("lite" if any(profile_of(p.mode) == "lite" for p in plps) else "base")
        for plp in plps:
            with _naming(plp.id, len(plps)):
                check_profile(plp.mode, profile)
        if profile == "lite" and service.version != NEWEST:
            raise InputError(f"T2-Lite needs version={NEWEST}, not {service.version}")
        ofdm, options = (
            part_of(OfdmMode, {**keys, "profile": profile}),
            _frame_options(options, plps),
        )
        room = _room(ofdm, len(plps), options.l1_repetition)
        return T2Signal(
            ofdm, service, options, (*_fitted(plps, room, options.superframe or 0),), room
        )

    def to_keys(self) -> dict[str, Any]:
        keys = self.service.to_keys() | self.main.to_keys() | self.ofdm.to_keys()
        data_symbols = self.ofdm.symbols - self.ofdm.p2_symbols
        keys |= {"pilot_pattern": self.ofdm.pattern, "data_symbols": data_symbols}
        keys |= self.options.to_keys()
        for plp in self.plps:
            own = plp.role.to_keys() | (plp.to_keys() if self.plps[1:] else {})
            if self.plps[1:] or plp.role != PlpRole():
                keys |= {f"plp{plp.id}.{name}": value for name, value in own.items()}
        return keys


Signal = TSignal | T2Signal


def signal_type(keys: Mapping[str, Any]) -> type[TSignal] | type[T2Signal]:
    is_t = parse_value("standard", STANDARD, keys.get("standard", T2)) == DVB_T
    return TSignal if is_t else T2Signal
