"""Published required C/N figures, from the table that ships beside this module."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from goldcell.link.keys import OFF
from goldcell.refmodel.standards.fec_codes import T2

_PLAIN_RECEIVER = {
    "standard": T2,
    "interleaver": "standard",
    "antennas": 1,
    "miso": False,
    "estimate_error_db": OFF,
    "estimate_gain_db": 0,
    "estimate_phase_deg": 0,
}


@dataclass(frozen=True)
class Entry:
    table: str
    name: str
    """The source and what it assumes, short enough for a legend."""
    keys: Mapping[str, Any]
    ber: float | None
    """None for a figure that is given at a frame error rate, or is a limit."""
    cn_db: float | None
    """None where the source found the BER out of reach."""


@cache
def entries() -> tuple[Entry, ...]:
    text = (files(__package__) / "published.json").read_text(encoding="utf-8")
    return tuple(
        Entry(
            table["table"],
            table["name"],
            table["keys"] | {"modulation": modulation, "rate": rate},
            table["ber"],
            cn_db,
        )
        for table in json.loads(text)["tables"]
        for modulation, by_rate in table["cn_db"].items()
        for rate, cn_db in by_rate.items()
    )


def entries_for(config: Mapping[str, Any]) -> list[Entry]:
    """The figures for this mode and channel, whichever demapper they assume."""
    own = {"points_standard": config.get("standard"), "points_rate": config.get("rate")}
    if any(config.get(name, value) != value for name, value in own.items()):
        return []
    return [
        entry
        for entry in entries()
        if entry.cn_db is not None
        and all(
            config.get(name, _PLAIN_RECEIVER.get(name)) == value
            for name, value in (_PLAIN_RECEIVER | dict(entry.keys)).items()
            if name != "demapper.kind"
        )
    ]
