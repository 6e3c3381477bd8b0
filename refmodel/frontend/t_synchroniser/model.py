"""The synchroniser as a core: from port to port, and on a user's arrays."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult, frames_of
from goldcell.refmodel.frontend.samples import Parts, adc_stream, complex_of, parts_of
from goldcell.refmodel.frontend.t_carriers.frames import stream_of, user_arrays
from goldcell.refmodel.frontend.t_synchroniser.config import (
    CARRIER_OFFSET,
    CAUSE,
    CLOCK_OFFSET,
    SynchroniserConfig,
)
from goldcell.refmodel.frontend.t_synchroniser.plan import Cause
from goldcell.refmodel.frontend.t_synchroniser.synchroniser import Symbol, Synchroniser

INPUT_ARRAYS = {"samples": "the ADC's complex raw integers; or give a recording as the input"}
OPTIONAL_ARRAYS = {"recording": "in place of samples, the same with a full scale of 1"}
CAUTIONS = {
    "silent": "no lock: the input is silent",
    "clipped": "the input is clipped, so lower its level",
    "no_guard": "no lock: no guard interval was found, so there is no DVB-T signal at this "
    "sample_rate and bandwidth, or it lasts under 10 ms",
    "no_pilots": "no lock: an OFDM signal has no DVB-T pilots within 280 kHz of the centre",
    "no_tps": "no lock: the signal ends or fades before a whole frame of TPS",
    "relocks": "the lock was lost, or the mode changed; packets are missing there",
}
_MOST_CLIPPED = 0.05
_FALSE_RUN = 40
"""A run that has taken data for pilots gives fewer symbols than this."""


class Diagnosis:
    """Why a recording gave no lock, or lost it."""

    def __init__(self, config: SynchroniserConfig) -> None:
        self._format = config.conditioner.input_format
        self._values = self._at_rails = self._losses = self._symbols = 0
        self._varies = self._had_pilots = self._lacks_pilots = False
        self._is_locked = self._has_locked = False

    def hear(self, samples: Parts) -> None:
        if self._has_locked:
            return
        rails = (samples <= self._format.min_raw) | (samples >= self._format.max_raw)
        self._values, self._at_rails = self._values + rails.size, self._at_rails + int(rails.sum())
        self._varies = self._varies or bool(np.diff(samples).any())

    def see(self, symbol: Symbol) -> None:
        cause = symbol.codes[CAUSE.name]
        self._losses += self._is_locked and cause != Cause.END_OF_INPUT
        self._lacks_pilots |= cause in (Cause.NO_PILOTS, Cause.PILOTS_LOST)
        self._symbols = self._symbols + 1 if symbol.carriers.shape[1] > 1 else 0
        self._had_pilots |= self._symbols > _FALSE_RUN
        self._is_locked = bool(symbol.codes["locked"])
        self._has_locked |= self._is_locked

    def counts(self, guards_found: int) -> dict[str, int]:
        """Under the names of ``CAUTIONS``."""
        is_clipped = self._at_rails > _MOST_CLIPPED * self._values
        if self._has_locked:
            return {"clipped": int(is_clipped), "relocks": self._losses}
        if not self._varies:
            return {"silent": 1}
        if is_clipped:
            return {"clipped": 1}
        if self._lacks_pilots and not self._had_pilots:
            return {"no_pilots": 1}
        return {"no_tps" if guards_found else "no_guard": 1}


def symbols_of(
    synchroniser: Synchroniser, stream: Stream, diagnosis: Diagnosis
) -> Iterator[Symbol]:
    """Each frame of the port is a recording of its own."""
    parts = parts_of(stream)
    for words, _ in frames_of(stream.lengths, {}):
        diagnosis.hear(parts[:, words])
        for symbol in itertools.chain(synchroniser.feed(parts[:, words]), synchroniser.flush()):
            diagnosis.see(symbol)
            yield symbol


def synchronise_stream(config: SynchroniserConfig, stream: Stream) -> StreamResult:
    synchroniser, diagnosis = Synchroniser(config), Diagnosis(config)
    output = stream_of(config.output_layout, symbols_of(synchroniser, stream, diagnosis))
    return StreamResult(output, diagnosis.counts(synchroniser.guards_found))


def arrays_to_stream(
    config: SynchroniserConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    return adc_stream(arrays, config.conditioner.input_format)


def offset_hz(config: SynchroniserConfig, code: float) -> float:
    return code * CARRIER_OFFSET.format.step * config.conditioner.signal_rate


def offset_ppm(code: float) -> float:
    return code * CLOCK_OFFSET.format.step * 1e6


def synchronise_arrays(config: SynchroniserConfig, arrays: Arrays) -> ArrayResult:
    stream, counts = arrays_to_stream(config, arrays)
    result = synchronise_stream(config, stream)
    out = {"carriers": complex_of(parts_of(result.output)), "lengths": result.output.lengths}
    out |= user_arrays(result.output)
    out["carrier_offset_hz"] = out.pop(CARRIER_OFFSET.name) * offset_hz(config, 1)
    out["clock_offset_ppm"] = out.pop(CLOCK_OFFSET.name) * offset_ppm(1)
    return ArrayResult(out, {**counts, **result.saturations})
