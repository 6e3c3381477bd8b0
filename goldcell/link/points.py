"""What was counted at one C/N."""

from typing import Any

from goldcell.refmodel.link.chain import COLUMNS, Counts, stage_bits
from goldcell.refmodel.link.config import LinkConfig
from goldcell.refmodel.link.statistics import Tally, eb_n0_db

# A frame that fails near the waterfall has about this BER at the lowest rates, and less at others.
_FAILED_FRAME_BER = 0.1


class Point:
    def __init__(self, config: LinkConfig, cn_db: float) -> None:
        self._config, self.cn_db, self._iterations = config, cn_db, 0
        self._stages = {name: Tally(bits) for name, bits in stage_bits(config).items()}
        self.ldpc = self._stages["ldpc"]

    def add(self, counts: Counts) -> None:
        for name, tally in self._stages.items():
            tally.add(counts[:, COLUMNS.index(name)])
        self._iterations += int(counts[:, COLUMNS.index("iterations")].sum())

    def ber_interval(self, name: str = "ldpc") -> tuple[float, float]:
        tally, raw = self._stages[name], self._stages["demapper"]
        unseen_ber = 0.0 if tally is raw else max(raw.largest / raw.bits, _FAILED_FRAME_BER)
        return tally.ber_interval(0.5 if self._config.fades_as_a_whole else unseen_ber)

    def _rates(self, name: str) -> dict[str, Any]:
        tally = self._stages[name]
        ber_low, ber_high = self.ber_interval(name)
        fer_low, fer_high = tally.fer_interval()
        return {
            **{"ber": tally.ber, "ber_low": ber_low, "ber_high": ber_high},
            **{"fer": tally.fer, "fer_low": fer_low, "fer_high": fer_high},
            **{"bit_errors": tally.bit_errors, "frame_errors": tally.frame_errors},
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "cn_db": self.cn_db,
            "es_n0_db": self.cn_db,
            "eb_n0_db": round(eb_n0_db(self.cn_db, self._config.bits_per_cell), 4),
            "frames": self.ldpc.frames,
            **self._rates("ldpc"),
            "iterations": self._iterations / self.ldpc.frames,
            "stages": {name: self._rates(name) for name in self._stages},
        }
