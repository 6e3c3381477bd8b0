"""The receiver's keys. It needs none."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    Config,
    KeyInfo,
    Kind,
    flag,
    hertz,
    key,
    one_of,
    or_auto,
    parse_value,
    part_of,
    unknown_name,
)
from goldcell.refmodel.channel.impairments import Impairments
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS
from goldcell.refmodel.mapping.qam.config import POINT_KEYS, DemapperConfig
from goldcell.refmodel.ofdm.mode import BANDWIDTH
from goldcell.refmodel.ofdm.signals import STANDARD, TSignal
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.dvbt_mode import PRIORITIES, TMode
from goldcell.refmodel.standards.fec_codes import T2
from goldcell.refmodel.transport.multiplex import PLP_ID, T2Signal, own_key

ESTIMATORS = ("linear", "wiener", "wiener-2d")
DECODER_CODE = ("rate", "generators", "terminated", "input")
ALL_PLPS = "all"

_ALL = one_of(ALL_PLPS)
_PLP = Kind(
    f"{PLP_ID.allowed}, {ALL_PLPS}",
    lambda value: (_ALL if _ALL.accepts(value) else PLP_ID).parse(value),
    (int, ALL_PLPS),
)


@dataclass(frozen=True, kw_only=True)
class ReceiverConfig(Config):
    standard: str | None = key(None, or_auto(STANDARD), "search for this standard alone")
    bandwidth: str | None = key(None, or_auto(BANDWIDTH), "search for this width in MHz alone")
    centre_hz: float = key(0.0, hertz(-1e8, 1e8), "roughly where the channel lies in the recording")
    estimator: str = key("wiener", one_of(*ESTIMATORS), "how the channel is found between pilots")
    front_end: str = key(
        "float", one_of("float", "fixed"), "fixed runs the model of t-receiver, and takes its keys"
    )
    priority: str = key("hp", one_of(*PRIORITIES), "the stream of a hierarchical DVB-T signal")
    plp: int | str | None = key(
        None, or_auto(_PLP), "the PLP's id; all writes a file for each; auto is the first data PLP"
    )
    merge: bool = key(True, flag(), "merge the common PLP into the data PLPs of its group")


_MODE_KEYS = {
    "demapper.": ("modulation", "rotation", "frame", "block_cells", *POINT_KEYS, *MODE_KEYS),
    "decoder.": ("standard", "frame", "puncturing", *DECODER_CODE),
}
_CORES: dict[str, dict[str, type[Config]]] = {
    T2: {"demapper.": DemapperConfig, "decoder.": LdpcConfig},
    DVB_T: {"demapper.": TDemapperConfig, "decoder.": ViterbiConfig},
}
_OF_TRANSMITTERS = ("frames", "symbols", "primed", "group", *Impairments.key_info())


def core_keys(standard: str) -> dict[str, KeyInfo]:
    """Those of the cores that a user may set. The signal sets their modes."""
    return {
        prefix + name: info
        for prefix, core in _CORES[standard].items()
        for name, info in core.key_info().items()
        if name not in _MODE_KEYS[prefix]
    }


def _parsed(name: str, value: Any, tables: Sequence[Mapping[str, KeyInfo]]) -> Any:
    """By the first of the standards that allows it."""
    kinds = [table[name].kind for table in tables if name in table]
    if not kinds:
        raise unknown_name("key", name, [known for table in tables for known in table])
    for kind in kinds[1:]:
        with suppress(InputError):
            return parse_value(name, kind, value)
    return parse_value(name, kinds[0], value)


@dataclass(frozen=True)
class ReceiverKeys:
    receiver: ReceiverConfig
    cores: dict[str, Any]
    expected: dict[str, Any]
    """A transmitter's keys, with which the signal is compared."""

    @staticmethod
    def of(stored: Mapping[str, Any], words: Mapping[str, Any]) -> "ReceiverKeys":
        """A stored config may be a transmitter's, with keys that mean nothing here."""
        keys = {k: v for k, v in stored.items() if k not in _OF_TRANSMITTERS} | dict(words)
        receiver = part_of(ReceiverConfig, keys)
        signals = {T2: T2Signal.key_info(keys), DVB_T: TSignal.key_info()}
        tables = [
            signals[standard] | core_keys(standard) | ReceiverConfig.key_info()
            for standard in ([receiver.standard] if receiver.standard else signals)
        ]
        parsed = {name: _parsed(name, value, tables) for name, value in keys.items()}
        cores = {name: x for name, x in parsed.items() if "." in name and not own_key(name)}
        expected = {name: x for name, x in parsed.items() if name not in (*cores, "plp")}
        return ReceiverKeys(receiver, cores | {"priority": receiver.priority}, expected)

    def expected_of(self, plp: int | None) -> dict[str, Any]:
        """A PLP's own keys take the place of those for all."""
        own = ((own_key(name), value) for name, value in self.expected.items())
        return self.expected | {
            found[1]: value for found, value in own if found and found[0] == plp
        }


def t_core_configs(
    keys: Mapping[str, Any], mode: TMode, priority: str
) -> tuple[TDemapperConfig, ViterbiConfig]:
    """The link fixes their modes. ``any`` is taken too, since it computes the same bits."""
    widths = {keys[name] for name in ("demapper.llr_bits", "decoder.llr_bits") if name in keys}
    if len(widths) > 1:
        raise InputError("demapper.llr_bits and decoder.llr_bits are one port; set one of them")
    rate, usual = mode.rate_of(priority), ViterbiConfig()
    sent = {f"demapper.{name}": getattr(mode, name) for name in ("modulation", "hierarchy", "fft")}
    sent |= {"demapper.priority": priority, "demapper.first_symbol": "even", "demapper.rate": rate}
    sent |= {f"decoder.{name}": getattr(usual, name) for name in DECODER_CODE}
    sent["decoder.rate"] = rate
    for name, value in sent.items():
        if keys.get(name) not in (None, value, ANY):
            raise InputError(f"{name} must be {str(value).lower()} in this link; leave it out")
    own = {**keys, **sent}
    shared = {"llr_bits": widths.pop()} if widths else {}
    return (
        part_of(TDemapperConfig, own, "demapper.", **shared),
        part_of(ViterbiConfig, own, "decoder.", **shared),
    )
