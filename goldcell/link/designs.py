"""The designs of one run, and the words by which they are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from goldcell.link.links import AnyLinkConfig, link_config, link_keys, names_mimo
from goldcell.link.mimo.config import MimoLinkConfig
from goldcell.link.snapshots import with_snapshot_read
from goldcell.refmodel.base.config import AUTO, flatten_keys

Keys = Mapping[str, Any]


@dataclass(frozen=True)
class Design:
    config: AnyLinkConfig
    label: str
    """What sets it apart from the other designs of the run."""

    @property
    def description(self) -> str:
        keys, known = self.config.to_keys(), self.config.key_info()
        names = [name for name in keys if keys[name] != known[name].default]
        names += ["fft", "guard"] if "guard" in keys else []
        shown = dict.fromkeys([*self.config.ALWAYS_NAMED, *names])
        return as_words(
            {n: keys[n] for n in shown if keys[n] != AUTO and (n, keys[n]) != ("erasures", 0)}
        )

    @property
    def channel(self) -> str:
        if isinstance(self.config, MimoLinkConfig):
            keys = self.config.channel.own_keys()
            details = as_words({k: v for k, v in keys.items() if v and k != "channel"})
            return f"2x2 {keys['channel']} ({details})".removesuffix(" ()")
        reception = self.config.reception
        erased = f" ({100 * reception.erasures:g} % erasures)" if reception.erasures else ""
        return f"{reception.channel}{erased}"

    @property
    def effective_bits_per_cell(self) -> float | None:
        if not isinstance(self.config, MimoLinkConfig):
            return None
        return round(self.config.effective_bits_per_cell, 4)


def as_words(keys: Keys) -> str:
    def spelled(value: Any) -> str:
        if isinstance(value, Mapping) or hasattr(value, "to_json"):
            return "file"
        if isinstance(value, float):
            return f"{value:.12g}"
        return str(value).lower() if isinstance(value, bool) else str(value)

    return " ".join(f"{name}={spelled(value)}" for name, value in keys.items())


def settle_designs(
    from_file: Keys, words: Keys, against: Keys | None, sweep: Sequence[Keys]
) -> tuple[list[Design], list[str]]:
    """The main design, then the reference if there is one, then the sweep; and warnings."""
    known = link_keys()
    changes = [flatten_keys(keys, known) for keys in ([against] if against else []) + list(sweep)]
    if sweep and names_mimo(sweep[0]) and "scheme" not in {**from_file, **words}:
        # Without a scheme, the main design would be another chain altogether.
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
    labels = [main or {name: recorded[0][name] for name in configs[0].ALWAYS_NAMED[:6]}, *changes]
    warnings = list(dict.fromkeys(text for config in configs for text in config.warnings()))
    # A config file may serve other commands too, but a word that does nothing would mislead.
    stated = {name for config in configs for name in config.WITHOUT_EFFECT}.union(*recorded)
    if idle := [name for name in {**words, **varied} if name not in stated]:
        warnings.append(f"no effect with this channel, demapper and decoder: {', '.join(idle)}")
    if any(isinstance(config, MimoLinkConfig) for config in configs):
        warnings += [
            f"the designs differ in {name} too, as their defaults do; set {name} for all"
            for name in ("rate", "channel", "demapper.kind")
            if len({keys[name] for keys in recorded}) > 1 and name not in varied
        ]
    return [Design(c, as_words(keys)) for c, keys in zip(configs, labels, strict=True)], warnings
