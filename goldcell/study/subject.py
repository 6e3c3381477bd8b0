"""What is studied: one core or two, the links that judge them, and a design from its keys."""

import json
import math
import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from goldcell.api.job import ANY
from goldcell.api.options import Pathlike
from goldcell.cores import find_core
from goldcell.cores.core import Core
from goldcell.cores.own_file import blamed
from goldcell.errors import InputError
from goldcell.link.keys import Keys
from goldcell.link.links import LINKS, link_config, link_keys
from goldcell.link.protocol import LinkConfig
from goldcell.link.snapshots import with_snapshot_read
from goldcell.refmodel.base.config import KeyInfo, Kind, one_of, or_auto, parse_value, unknown_name
from goldcell.refmodel.mapping.points.file import POINTS
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.study.profiles import DECODER, DEMAPPER, PROFILES, Profile
from goldcell.study.space import values_of

MAX_CONDITIONS = 32
GAIN_ERROR, GAIN_HEADROOM_DB = "gain_error_db", 3
FIXED = "fixed"
_FLOATING = {DEMAPPER: "maxlog", DECODER: "float"}
_TIED = ("llr_bits", "llr_frac_bits", "llr_sign")
_NO_MODES = ("input_bits",)
"""A link has these too, but as the keys of another part: its ADC."""
_AS_TYPED = Kind("a value", str)


@dataclass(frozen=True)
class Part:
    """One core of a design, in a form that a worker can be sent."""

    core: str
    keys: dict[str, Any]
    source: str
    """For a user's own core, new in each study: its file may read others, so nothing is reused."""

    def open(self) -> tuple[Core[Any], Any]:
        core = find_core(self.core)
        return core, core.config.from_keys(self.keys)

    def to_keys(self) -> dict[str, Any]:
        return {"core": self.source or self.core, **self.keys}


@dataclass(frozen=True)
class Design:
    keys: dict[str, Any]
    """As the study names them, without those that have no effect."""
    parts: tuple[Part, ...]
    """Empty if it is floating point, wholly or in part."""
    links: tuple[LinkConfig, ...]
    """One for each condition. Keys that change no bit are left out, so designs share results."""
    bits_per_clock: tuple[float, ...]
    """Estimated for each condition: that of the slower core."""

    @property
    def identity(self) -> str:
        return json.dumps([x.to_keys() for x in self.parts] + [x.to_keys() for x in self.links[:1]])


def _cores_of(name: Pathlike) -> list[Core[Any]]:
    if not isinstance(name, str | os.PathLike):
        raise InputError("name a core to explore; `goldcell cores` lists them")
    text = os.fspath(name)
    cores = [find_core(word) for word in ([text] if text.endswith(".py") else text.split("+"))]
    roles = [PROFILES.get(core.name, Profile()).role for core in cores]
    if cores[1:] and roles != [DEMAPPER, DECODER]:
        raise InputError("a pair is a demapper and its decoder, as in demapper+ldpc-decoder")
    if cores[0].component is None:
        raise InputError(f"{cores[0].name} is a model-only core, so it has no area to explore")
    return cores


def _behind(role: str, name: str) -> str:
    return f"{role}.{name}" if role else name


def _check_same_points(configs: Sequence[DemapperConfig]) -> None:
    if len({config.points for config in configs}) > 1 and not all(c.is_t2_qam for c in configs):
        raise InputError(
            "one demapper cannot serve several constellations, except DVB-T2's; "
            "APSK's and ATSC's points also depend on rate and frame"
        )


class Subject:
    def __init__(self, name: Pathlike) -> None:
        self.cores = _cores_of(name)
        self.profiles = [PROFILES.get(core.name, Profile()) for core in self.cores]
        self.name = "+".join(core.name for core in self.cores)
        self.has_link = bool(self.profiles[0].role)
        self._token = secrets.token_hex()
        self.conditions: list[dict[str, Any]] = []
        self.given_conditions: Keys = {}
        """The link's keys as the user wrote them, so a file is still its name."""
        self.idle_warnings: list[str] = []
        self.references: list[LinkConfig] = []
        self.ideals: list[LinkConfig] = []
        """The references as they are simulated: floating point is blind to a gain error."""
        self.gain_errors_db: tuple[int, ...] = (0,)
        """The conditions that were named come once for each, in this order."""
        self._link_info = link_keys()
        self._own: dict[str, list[tuple[int, str]]] = {}
        """For each key of a design, the cores' own keys that it sets."""
        self._spellings: dict[str, str] = {}
        for index, (core, profile) in enumerate(zip(self.cores, self.profiles, strict=True)):
            for own in [*core.config.key_info(), *["kind"] * self.has_link]:
                is_plain = not self.cores[1:] or own in _TIED
                is_mode = self.has_link and own in self._link_info and own not in _NO_MODES
                key = own if is_plain and not is_mode else f"{profile.role}.{own}"
                self._own.setdefault(key, []).append((index, own))
                self._spellings[_behind(profile.role, own)] = key
                if not is_mode:
                    self._spellings.setdefault(own, key)

    @property
    def known_keys(self) -> list[str]:
        return [*dict.fromkeys([*self._spellings, *(self._link_info if self.has_link else ())])]

    def design_key(self, name: str) -> str | None:
        """The one spelling of a design's key; None for a key of the link."""
        if name == "kind" and self.cores[1:]:
            raise InputError("with two cores, write demapper.kind or decoder.kind")
        if name not in self.known_keys:
            raise unknown_name("key", name, self.known_keys)
        return self._spellings.get(name)

    def keys_of(self, index: int, names: Sequence[str]) -> tuple[str, ...]:
        """The study's names for some keys of one core."""
        return tuple(self._spellings[_behind(self.profiles[index].role, name)] for name in names)

    def info(self, key: str) -> KeyInfo:
        index, own = self._own[key][0]
        if own == "kind" and self.has_link:
            kind = self._link_info[f"{self.profiles[index].role}.kind"].kind
            return KeyInfo(FIXED, kind, "bit-true or floating point")
        info = self.cores[index].config.key_info()[own]
        if self.conditions and (values_in := self.profiles[index].narrowed.get(own)):
            config = self._config({}, index, self._links({}, True))
            return replace(info, kind=or_auto(one_of(*values_in(config))))
        return info

    def set_conditions(self, keys: Keys) -> None:
        """Every combination of the link keys' values, and floating point in each."""
        if not self.has_link:
            return
        self.given_conditions = keys
        lists = {name: self._link_values(name, given) for name, given in keys.items()}
        if math.prod(map(len, lists.values())) > MAX_CONDITIONS:
            raise InputError(f"the link's keys may have at most {MAX_CONDITIONS} combinations")
        usual = {f"{role}.kind": kind for role, kind in _FLOATING.items()}
        for profile in self.profiles[::-1]:
            usual |= profile.link
        if self.profiles[-1].role == DEMAPPER and usual.get("standard") != DVB_T:
            del usual["decoder.kind"]  # as in `ber`: the decoder that the demapper will feed
        for values in product(*lists.values()):
            condition = with_snapshot_read(usual | dict(zip(lists, values, strict=True)))
            condition = self.profiles[-1].link_for(dict(condition))
            # With channel=rayleigh,rme, erasures are meant for the second.
            if condition.get("channel") != "rme" and "rme" in lists.get("channel", ()):
                condition.pop("erasures", None)
            if (reference := link_config(condition)) not in self.references:
                self.conditions.append(condition)
                self.references.append(reference)
        # A decoder's LLRs do not move with the gain, so only a demapper needs the headroom.
        if self.profiles[0].role == DEMAPPER and GAIN_ERROR not in keys:
            self._add_headroom()
        self.ideals = [link_config(each | {GAIN_ERROR: 0}) for each in self.conditions]
        stated = {name for link in self.design({}).links for name in link.known_keys()}
        if idle := [name for name in keys if name not in stated]:
            self.idle_warnings = [f"no effect in this link: {', '.join(idle)}"]

    def _add_headroom(self) -> None:
        self.gain_errors_db = (0, -GAIN_HEADROOM_DB, GAIN_HEADROOM_DB)
        self.conditions = [
            each | {GAIN_ERROR: db} for db in self.gain_errors_db for each in self.conditions
        ]
        self.references = [link_config(each) for each in self.conditions]

    def _link_values(self, name: str, given: Any) -> tuple[Any, ...]:
        """A value is checked once its link is known, as the links' keys differ."""
        if name in ("snapshot", "schedule") or given is None:
            return (given,)
        if name == "constellation" and not isinstance(given, str) and POINTS.accepts(given):
            return (POINTS.parse(given),)  # points, and not a list of files

        def parse(value: Any) -> Any:
            for kind in LINKS:
                if name in kind.key_info():
                    try:
                        return kind.key_info()[name].kind.parse(value)
                    except ValueError:
                        continue
            if isinstance(value, str) and (".." in value or {*value} & {*",;:"}):
                raise ValueError
            return _AS_TYPED.parse(value)

        return values_of(name, Kind(self._link_info[name].kind.allowed, parse), given)

    def _own_keys(self, keys: Keys, index: int) -> dict[str, Any]:
        return {own: v for k, v in keys.items() for at, own in self._own[k] if at == index}

    def _links(self, keys: Keys, with_timing: bool) -> list[LinkConfig]:
        prefixed: dict[str, Any] = {}
        for index, profile in enumerate(self.profiles):
            own = {"kind": FIXED} | self._own_keys(keys, index)
            left_out = () if with_timing else profile.timing
            prefixed |= {f"{profile.role}.{k}": v for k, v in own.items() if k not in left_out}
        return [link_config(condition | prefixed) for condition in self.conditions]

    def _config(self, keys: Keys, index: int, links: Sequence[LinkConfig]) -> Any:
        """One core for all conditions: a mode in which they differ is taken from ``tuser``."""
        core, own = self.cores[index], self._own_keys(keys, index)
        if not self.has_link:
            with blamed(core.file):
                return core.config.from_keys(own)
        if own.pop("kind", FIXED) not in (FIXED, "auto"):
            return None
        configs: list[Any] = [getattr(link, self.profiles[index].part, None) for link in links]
        if any(type(config) is not core.config for config in configs):
            raise InputError(f"{core.name} has no place in the link that these keys choose")
        if core.config is DemapperConfig:
            _check_same_points(configs)
        first, *others = (config.to_keys() for config in configs)
        for name, info in core.config.key_info().items():
            if any(keys[name] != first[name] for keys in others):
                try:
                    first[name] = parse_value(name, info.kind, ANY)
                except InputError:
                    if name != "frame":  # a demapper's hardware does not depend on it
                        several = f"several {name.removesuffix('s')}s"
                        raise InputError(f"one {core.name} cannot serve {several}") from None
        return core.config.from_keys(first | own)

    def _without_idle(self, keys: Keys) -> dict[str, Any]:
        idle: set[str] = set()
        for index, profile in enumerate(self.profiles):
            idle.update(self.keys_of(index, [*profile.idle(self._own_keys(keys, index))]))
        keys = {name: value for name, value in keys.items() if name not in idle}
        links = self._links(keys, True)
        for index, profile in enumerate(self.profiles):
            if config := self._config(keys, index, links):
                idle.update(self.keys_of(index, [*config.idle_keys(), *profile.idle_in(config)]))
        return {name: value for name, value in keys.items() if name not in idle}

    def design(self, given: Keys) -> Design:
        """Raises InputError if the keys do not go together."""
        keys = self._without_idle(given)
        links = self._links(keys, True)
        configs = [self._config(keys, index, links) for index in range(len(self.cores))]
        if None in configs:
            return Design(keys, (), tuple(self._links(keys, False)), ())
        if cause := next(filter(None, (config.no_rtl for config in configs)), None):
            raise InputError(f"{cause}, and no area to explore")
        parts = tuple(
            Part(core.argument, config.to_keys(), self._token * bool(core.file))
            for core, config in zip(self.cores, configs, strict=True)
        )
        paces = tuple(
            min(p.bits_per_clock(c, link) for p, c in zip(self.profiles, configs, strict=True))
            for link in links
        )
        return Design(keys, parts, tuple(self._links(keys, False)), paces)
