"""What was counted at one C/N."""

from goldcell.link.protocol import ITERATIONS, PACKET_ERRORS, RAW, Counts, LinkConfig
from goldcell.link.statistics import FAILED_FRAME_BER, Tally, eb_n0_db
from goldcell.refmodel.standards.dvbt_outer import BRANCHES
from goldcell.results import Json

# A Viterbi decoder fails in bursts, of which this is a long one.
_BURST_BITS = 100


class Point:
    def __init__(self, config: LinkConfig, cn_db: float) -> None:
        self._config, self.cn_db = config, cn_db
        sizes = config.stage_bits | {ITERATIONS: 1, PACKET_ERRORS: config.packets}
        self._tallies = {name: Tally(sizes[name]) for name in config.count_type.names or ()}
        self.inner = self._tallies[config.inner]

    def add(self, counts: Counts) -> None:
        for name, tally in self._tallies.items():
            tally.add(counts[name])

    def _interval(self, tally: Tally) -> tuple[float, float]:
        raw = self._tallies[RAW]
        if self._config.fades_as_a_whole:
            return tally.ber_interval(0.5)
        if tally is raw:
            return tally.ber_interval()
        if self._config.CONVOLUTIONAL:
            return tally.ber_interval(_BURST_BITS / tally.bits)
        return tally.ber_interval(max(raw.largest / raw.bits, FAILED_FRAME_BER))

    def ber_interval(self) -> tuple[float, float]:
        return self._interval(self.inner)

    def _rates(self, tally: Tally) -> Json:
        ber_low, ber_high = self._interval(tally)
        fer_low, fer_high = tally.fer_interval()
        return {
            **{"ber": tally.ber, "ber_low": ber_low, "ber_high": ber_high},
            **{"fer": tally.fer, "fer_low": fer_low, "fer_high": fer_high},
            **{"bit_errors": tally.bit_errors, "frame_errors": tally.frame_errors},
        }

    def _other_counts(self) -> Json:
        passes, tally = self._tallies.get(ITERATIONS), self._tallies.get(PACKET_ERRORS)
        iterations = {ITERATIONS: passes.ber} if passes else {}
        if not tally:
            return iterations
        unseen = 1 if self._config.fades_as_a_whole else BRANCHES / tally.bits
        low, high = tally.ber_interval(unseen, ceiling=1)
        return iterations | {
            **{"packets": tally.frames * tally.bits, "packet_errors": tally.bit_errors},
            **{"per": tally.ber, "per_low": low, "per_high": high},
        }

    def to_json(self) -> Json:
        return {
            "cn_db": self.cn_db,
            "es_n0_db": self.cn_db,
            "eb_n0_db": round(eb_n0_db(self.cn_db, self._config.bits_per_cell), 4),
            "frames": self.inner.frames,
            **self._rates(self.inner),
            **self._other_counts(),
            "stages": {name: self._rates(self._tallies[name]) for name in self._config.stage_bits},
        }
