"""What was counted at one C/N."""

from typing import Any

from goldcell.link.dvbt.config import TLinkConfig
from goldcell.link.links import INNER, AnyLinkConfig, Counts
from goldcell.link.statistics import Tally, eb_n0_db
from goldcell.refmodel.standards.dvbt_outer import BRANCHES

# An LDPC frame that fails near the waterfall has about this BER at the lowest rates, and less at
# others. A Viterbi decoder fails in bursts instead, of which this is a long one.
_FAILED_FRAME_BER = 0.1
_BURST_BITS = 100


class Point:
    def __init__(self, config: AnyLinkConfig, cn_db: float) -> None:
        self._config, self.cn_db = config, cn_db
        self._stages = {name: Tally(bits) for name, bits in config.stage_bits.items()}
        self._in_bursts = isinstance(config, TLinkConfig)
        self._last = Tally(config.packets if isinstance(config, TLinkConfig) else 1)
        self.inner = list(self._stages.values())[INNER]

    def add(self, counts: Counts) -> None:
        for tally, column in zip([*self._stages.values(), self._last], counts.T, strict=True):
            tally.add(column)

    def _interval(self, tally: Tally) -> tuple[float, float]:
        raw = self._stages["demapper"]
        if self._config.fades_as_a_whole:
            return tally.ber_interval(0.5)
        if tally is raw:
            return tally.ber_interval()
        if self._in_bursts:
            return tally.ber_interval(_BURST_BITS / tally.bits)
        return tally.ber_interval(max(raw.largest / raw.bits, _FAILED_FRAME_BER))

    def ber_interval(self) -> tuple[float, float]:
        return self._interval(self.inner)

    def _rates(self, tally: Tally) -> dict[str, Any]:
        ber_low, ber_high = self._interval(tally)
        fer_low, fer_high = tally.fer_interval()
        return {
            **{"ber": tally.ber, "ber_low": ber_low, "ber_high": ber_high},
            **{"fer": tally.fer, "fer_low": fer_low, "fer_high": fer_high},
            **{"bit_errors": tally.bit_errors, "frame_errors": tally.frame_errors},
        }

    def _of_the_standard(self) -> dict[str, Any]:
        tally = self._last
        if not self._in_bursts:
            return {"iterations": tally.ber}
        unseen = 1 if self._config.fades_as_a_whole else BRANCHES / tally.bits
        low, high = tally.ber_interval(unseen, ceiling=1)
        return {
            **{"packets": tally.frames * tally.bits, "packet_errors": tally.bit_errors},
            **{"per": tally.ber, "per_low": low, "per_high": high},
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "cn_db": self.cn_db,
            "es_n0_db": self.cn_db,
            "eb_n0_db": round(eb_n0_db(self.cn_db, self._config.bits_per_cell), 4),
            "frames": self.inner.frames,
            **self._rates(self.inner),
            **self._of_the_standard(),
            "stages": {name: self._rates(tally) for name, tally in self._stages.items()},
        }
