"""The registry of links, and the designs of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from goldcell.errors import InputError
from goldcell.link.coded import CodedLinkConfig
from goldcell.link.convolutional import ConvolutionalLinkConfig
from goldcell.link.dvbt import TLinkConfig
from goldcell.link.keys import Keys, as_words
from goldcell.link.mimo import SCHEME, MimoLinkConfig
from goldcell.link.protocol import LinkConfig
from goldcell.link.snapshots import with_snapshot_read
from goldcell.link.t2 import T2LinkConfig
from goldcell.link.t_receiver import TReceiverLinkConfig
from goldcell.refmodel.base.config import AUTO, KeyInfo, Kind, flatten_keys, parse_value
from goldcell.refmodel.standards.fec_codes import T2, standard_of

LINKS: list[type[LinkConfig]] = [
    T2LinkConfig,
    TLinkConfig,
    TReceiverLinkConfig,
    MimoLinkConfig,
    CodedLinkConfig,
    ConvolutionalLinkConfig,
]
"""Unless another key chooses one, a standard gets the first link that serves it."""


class Design(NamedTuple):
    config: LinkConfig
    label: str
    """What sets it apart from the other designs of the run."""


def _standards(links: Sequence[type[LinkConfig]]) -> Kind:
    return standard_of(*dict.fromkeys(name for link in links for name in link.STANDARDS))


def link_keys() -> dict[str, KeyInfo]:
    """Each as the first link that has it takes it."""
    known: dict[str, KeyInfo] = {}
    for link in LINKS:
        known |= {**link.key_info(), **known}
    return known | {"standard": replace(known["standard"], kind=_standards(LINKS))}


def link_config(keys: Keys) -> LinkConfig:
    """``keys`` are flat."""
    if str(keys.get("standard") or AUTO).strip().lower() == AUTO:
        keys = {name: value for name, value in keys.items() if name != "standard"}
    standard = parse_value("standard", _standards(LINKS), keys.get("standard", T2))
    if link := _chosen(keys):
        if "standard" in keys and standard not in link.STANDARDS:
            name = next(name for name in keys if link.is_chosen_by({name: keys[name]}))
            allowed = _standards([link]).allowed
            raise InputError(
                f"{as_words({name: keys[name]})} needs standard={allowed}, not {standard}"
            )
    else:
        link = next(link for link in LINKS if standard in link.STANDARDS)
        _refuse_mimo_keys(keys, link.key_info(), standard)
    return link.from_keys(keys)


def _chosen(keys: Keys) -> type[LinkConfig] | None:
    """A constellation chooses an LDPC link only if no key asks for a convolutional code."""
    chosen = (link for link in LINKS if link.is_chosen_by(keys))
    return max(chosen, key=lambda link: link.CONVOLUTIONAL, default=None)


def _refuse_mimo_keys(keys: Keys, known: Mapping[str, KeyInfo], standard: str) -> None:
    """Say what is missing, where a link of one transmitter would only call a key unknown."""
    schemes, of_mimo = SCHEME.allowed, MimoLinkConfig.key_info()
    if "scheme" in keys:
        if "scheme" not in known:
            allowed = _standards([link for link in LINKS if "scheme" in link.key_info()]).allowed
            raise InputError(f"scheme needs standard={allowed}, not {standard}")
        own = known["scheme"].kind
        either = Kind(f"{own.allowed}; or for MIMO {schemes}", own.parse)
        parse_value("scheme", either, keys["scheme"])
    foreign = [name for name in keys if name in of_mimo and name not in known]
    words = [name for name in foreign if sum(name in link.key_info() for link in LINKS) == 1]
    channel = keys.get("channel")
    if of_mimo["channel"].kind.accepts(channel) and not known["channel"].kind.accepts(channel):
        words.append(f"channel={channel}")
    if words:
        raise InputError(f"{words[0]} needs a MIMO scheme; set scheme to {schemes}")


def designs_of(
    from_file: Keys, words: Keys, against: Keys | None, sweep: Sequence[Keys]
) -> tuple[list[Design], list[str]]:
    """The main design, then the reference if there is one, then the sweep; and warnings."""
    known = link_keys()
    changes = [flatten_keys(keys, known) for keys in ([against] if against else []) + list(sweep)]
    if sweep and _chosen(sweep[0]) and not {*sweep[0]} & {*from_file, *words}:
        # Without that key, the main design would be another chain altogether.
        words = {**words, **sweep[0]}
    given = [with_snapshot_read({**from_file, **words, **keys}) for keys in [{}, *changes]]
    configs = [link_config(keys) for keys in given]
    if any(config.reception.schedule for config in configs):
        # A schedule needs the floating-point decoder, and its gain must not include that one's.
        for keys in given:
            if str(keys.get("decoder.kind") or AUTO).strip().lower() == AUTO:
                keys["decoder.kind"] = "float"
        configs = [link_config(keys) for keys in given]
    recorded = [config.to_keys() for config in configs]
    varied = dict.fromkeys(name for keys in changes for name in keys)
    main = {name: recorded[0][name] for name in varied if name in recorded[0]}
    labels = [
        main
        or {name: recorded[0][name] for name in configs[0].main_keys()[:6] if name in recorded[0]},
        *changes,
    ]
    warnings = list(dict.fromkeys(text for config in configs for text in config.warnings()))
    # A config file may serve other commands too, but a word that does nothing would mislead.
    stated = {name for config in configs for name in config.known_keys()}
    if idle := [name for name in {**words, **varied} if name not in stated]:
        warnings.append(f"no effect with this channel, demapper and decoder: {', '.join(idle)}")
    if any(map(_chosen, given)):
        warnings += [
            f"the designs differ in {name} too, as their defaults do; set {name} for all"
            for name in ("rate", "channel", "demapper.kind")
            if len({keys.get(name) for keys in recorded}) > 1 and name not in varied
        ]
    return [Design(c, as_words(keys)) for c, keys in zip(configs, labels, strict=True)], warnings
