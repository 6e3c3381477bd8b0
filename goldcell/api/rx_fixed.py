"""``rx front_end=fixed``: a recording through the bit-true model of ``t-receiver``."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, cast

import numpy as np

from goldcell.api.job import spelled
from goldcell.api.option_checks import tell
from goldcell.api.options import Progress
from goldcell.api.rx import RxResult
from goldcell.errors import InputError
from goldcell.radio.decoder import StageTimer
from goldcell.radio.outputs import StreamFiles
from goldcell.records import Recording
from goldcell.refmodel.base.config import parsed_keys, part_of
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.refmodel.chains.t_receiver.model import CAUTIONS, BackEnd, FrontEnd
from goldcell.refmodel.frontend.config import ReceiverConfig
from goldcell.refmodel.frontend.quality import Quality, decibels
from goldcell.refmodel.frontend.samples import recorded_parts
from goldcell.refmodel.frontend.t_carriers.frames import WORDS
from goldcell.refmodel.frontend.t_equaliser.equaliser import Cells
from goldcell.refmodel.frontend.t_synchroniser.model import offset_hz, offset_ppm
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.runtime.threads import overlapped
from goldcell.vectors.io.iq_reader import IqReader

_SIGNALLED = "fft", "guard", "modulation", "hierarchy", "rate"
_MEASURED_CELLS = 1500


def checked_keys(stored: Mapping[str, Any], words: Mapping[str, Any]) -> dict[str, Any]:
    """The receiver's, and a transmitter's to compare. A stored config may have others."""
    known = TSignal.key_info() | TReceiverConfig.key_info()
    known["front_end"] = ReceiverConfig.key_info()["front_end"]
    if foreign := sorted(words.keys() & ReceiverConfig.key_info().keys() - known.keys()):
        raise InputError(f"{foreign[0]} needs front_end=float")
    given = {name: x for name, x in stored.items() if name in known or "." in name} | dict(words)
    return parsed_keys(given, known, "key of front_end=fixed")


class FixedReception:
    def __init__(self, reader: IqReader, keys: Mapping[str, Any]) -> None:
        rate: dict[str, Any] = {"sample_rate": reader.rate} if reader.rate else {}
        self._reader, self._keys, self._config = (
            reader,
            keys,
            part_of(TReceiverConfig, keys, **rate),
        )
        self._front, self._back = FrontEnd(self._config), BackEnd(self._config.backend)
        self._timer, self._clipped, self._noise, self._symbols = StageTimer(), 0, 0.0, 0
        self.quality = Quality()

    def _cells(self) -> Iterator[list[Cells]]:
        format, scale = (
            self._config.synchroniser.conditioner.input_format,
            self._reader.type.full_scale,
        )
        for piece in self._reader.pieces():
            with self._timer("front end"):
                parts, clipped = recorded_parts(piece, format, scale)
                self._clipped += clipped
                cells = self._front.feed(parts)
            yield cells
        yield self._front.flush()

    def _measure(self, frames: list[Cells]) -> None:
        """On a sample of one symbol. The noise is the equaliser's own figure."""
        (raw, codes), step = frames[-1], self._config.equaliser.output_format.step
        values = raw[:, :: raw.shape[1] // _MEASURED_CELLS] * step
        noise_var, power = 2 ** -(codes["log2_snr"] * LOG2_SNR.step), np.mean(values[2] ** 2)
        mode = TSignal(**{name: WORDS[name][codes[name]] for name in ("modulation", "hierarchy")})
        if power:
            y = values[0] + 1j * values[1]
            self.quality.add_cells(mode, y[None], values[None, 2] + 0j, noise_var)
            self._noise, self._symbols = self._noise + noise_var / power, self._symbols + 1

    def _decode(self, frames: list[Cells]) -> Arrays:
        with self._timer("back end"):
            if frames:
                self._measure(frames)
            return self._back.feed(frames)

    def run(self, streams: StreamFiles, progress: Progress) -> None:
        rate = self._config.synchroniser.conditioner.adc_rate
        for out in overlapped(self._decode, self._cells()):
            streams.write(None, out["packets"])
            tell(progress, f"{self._reader.samples // int(rate)} s of signal")
        if not self._back.counts["packets"]:
            found = (name for name, count in self._front.cautions.items() if count)
            cause = CAUTIONS[next(found, "no_packets")]
            raise InputError(f"{self._reader.name}: {self._reader.format_warning or cause}")

    def _warnings(self, mode: Mapping[str, Any]) -> Iterator[str]:
        yield from self._reader.notes
        if self._clipped:
            yield f"{self._clipped:,} sample(s) are beyond the full scale of the receiver's port"
        for name, value in mode.items():
            if name != "bandwidth" and self._keys.get(name, value) != value:
                yield f"the signal has {name}={spelled(value)}, not {spelled(self._keys[name])}"
        if self._front.cautions["relocks"]:
            yield CAUTIONS["relocks"]
        if flagged := self._back.counts["flagged"]:
            yield (
                f"{flagged:,} packet(s) could not be corrected; "
                "their transport error indicator is set"
            )

    def result(self, start: float, files: list[Path]) -> RxResult:
        config, last, counts = self._config, self._front.last_locked, self._back.counts
        assert last
        mode = {name: WORDS[name][last[name]] for name in _SIGNALLED}
        if config.priority == "lp" and last["hierarchy"]:
            mode["lp_rate"] = mode.pop("rate")
        mode = {"standard": DVB_T, **mode, "bandwidth": str(config.bandwidth)}
        seen: dict[str, Any] = {
            "carrier_offset_hz": round(offset_hz(config.synchroniser, last["carrier_offset"]), 1),
            "clock_offset_ppm": round(offset_ppm(last["clock_offset"]), 2),
            "inverted": bool(last["inverted"]),
            "cn_db": decibels(self._symbols / self._noise if self._noise else 0),
        }
        reader, rate = self._reader, config.synchroniser.conditioner.adc_rate
        recording = {
            "samples": reader.samples,
            "sample_rate": rate,
            "sample_format": reader.type.name,
        }
        return RxResult(
            mode=mode,
            plps=[],
            estimator="t-equaliser",
            **seen,
            mer_db=self.quality.mer_db,
            recordings=[cast(Recording, recording | seen)],
            counts={
                "symbols": counts["frames"],
                "rs_corrected_bytes": counts["corrected_bytes"],
                "rs_failures": counts["failed"],
            },
            interruptions=self._front.cautions["relocks"],
            packets=counts["packets"],
            packet_errors=counts["flagged"],
            signal_seconds=reader.samples / rate,
            seconds=time.perf_counter() - start,
            seconds_by_stage={name: round(x, 4) for name, x in self._timer.seconds.items()},
            warnings=list(self._warnings(mode)),
            files=files,
        )


def receive(
    source: Path,
    streams: StreamFiles,
    given: tuple[str | None, float | None],
    keys: Mapping[str, Any],
    progress: Progress,
) -> tuple[RxResult, Quality]:
    """``given`` are the sample format and the rate, if the user named them."""
    start = time.perf_counter()
    with ExitStack() as stack:
        reader = IqReader(stack, source, *given)
        streams.start(stack, reader.paths)
        reception = FixedReception(reader, keys)
        reception.run(streams, progress)
    return reception.result(start, streams.paths), reception.quality
