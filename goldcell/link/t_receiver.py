"""The DVB-T link through the whole bit-true receiver, which has to find the signal itself.

Each frame is a recording of its own. Its symbols follow enough others for two frames of TPS, and
any that the receiver does not give count as erased.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from goldcell.errors import InputError
from goldcell.link.channel import FADING, NEIGHBOURS, NOISE, Channel
from goldcell.link.dvbt import TLink, TLinkConfig
from goldcell.link.keys import Keys, Reception
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import Config, flag, key, one_of, parsed_keys, part_of, real
from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.refmodel.chains.t_receiver.model import FrontEnd
from goldcell.refmodel.channel.cells import CHANNELS, complex_noise, noise_var_of
from goldcell.refmodel.channel.impairments import resampled, through_links
from goldcell.refmodel.channel.signal_rays import draw_rays
from goldcell.refmodel.frontend.samples import recorded_parts
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import useful_parts, with_guards
from goldcell.refmodel.ofdm.t_frame import PILOT_PHASES, shape_of, with_pilots
from goldcell.refmodel.standards.dvbt import SYMBOLS_PER_FRAME

_FIXED = one_of("fixed")
_IMPLIED = (
    *(f"synchroniser.{name}" for name in ("sample_rate", "bandwidth", "input_bits", "priority")),
    *("equaliser.input_bits", "equaliser.output_bits"),
)


@dataclass(frozen=True, kw_only=True)
class Adc(Config):
    front_end: str = key("fixed", _FIXED, "run DVB-T through the whole of t-receiver")
    input_bits: int = key(12, TReceiverConfig.key_info()["input_bits"].kind, "the ADC's width")
    level_dbfs: float = key(-20.0, real(-80, 20), "the signal's level at the ADC")
    carrier_offset_hz: float = key(0.0, real(-1e6, 1e6), "where the signal's centre lies")
    clock_offset_ppm: float = key(0.0, real(-1000, 1000), "how much too fast the ADC samples")
    invert: bool = key(False, flag(), "mirror the spectrum")


@dataclass(frozen=True, kw_only=True)
class TReceiverLinkConfig(TLinkConfig):
    PARTS: ClassVar = {
        **TLinkConfig.PARTS,
        Adc: "",
        SynchroniserConfig: "synchroniser.",
        EqualiserConfig: "equaliser.",
    }
    LEFT_OUT: ClassVar = (
        *TLinkConfig.LEFT_OUT,
        *_IMPLIED,
        *(name for name in Reception.key_info() if name != "channel"),
        *("estimator", "demapper.gain_control", "demapper.input_frac_bits"),
    )

    adc: Adc
    receiver: TReceiverConfig

    @classmethod
    def is_chosen_by(cls, keys: Keys) -> bool:
        return "front_end" in keys

    @classmethod
    def from_keys(cls, given: Keys) -> Self:
        keys = parsed_keys(given, cls.key_info(), "key of front_end=fixed")
        if keys.get("channel") in set(CHANNELS) - {"awgn"}:
            raise InputError(
                f"channel={keys['channel']} fades each cell by itself, which no receiver can "
                "estimate; use p1 or tu6"
            )
        if keys.get("demapper.kind", "fixed") != "fixed":
            raise InputError("front_end=fixed needs demapper.kind=fixed")
        known = TLinkConfig.key_info()
        link = TLinkConfig.from_keys({name: x for name, x in keys.items() if name in known})
        own: dict[str, Any] = {"bandwidth": link.signal.bandwidth, "priority": link.signal.priority}
        own["demapper.input_bits"] = link.demapper.input_bits
        front_end = {name: x for name, x in keys.items() if name not in known}
        return cls(
            **vars(replace(link, demapper=replace(link.demapper, gain_control=False))),
            adc=part_of(Adc, keys),
            receiver=part_of(TReceiverConfig, front_end | own),
        )

    def open(self, seed: int) -> TLink:
        return TLink(self, seed, ReceiverChannel(self, seed))

    def parts(self) -> Iterator[Config | Keys | None]:
        yield from super().parts()
        yield from (self.adc, self.receiver.synchroniser, self.receiver.equaliser)

    def idle_keys(self) -> Iterator[str]:
        return (name for name in super().idle_keys() if name not in ("guard", "bandwidth"))

    def main_keys(self) -> tuple[str, ...]:
        return (*super().main_keys()[:4], "front_end")

    @property
    def symbols(self) -> int:
        """Many, as each frame pays for a lock."""
        return SYMBOLS_PER_FRAME * {"2k": 4, "8k": 2}[self.mode.fft]


class ReceiverChannel(Channel):
    """Its cells are on the demapper's steps, so they reach its port as they do in the receiver."""

    def __init__(self, config: TReceiverLinkConfig, seed: int) -> None:
        super().__init__(config.reception, None, config.mode.constellation.points, seed)
        guard, bandwidth = config.signal.guard, config.signal.bandwidth
        self._signal = TSignal(**config.mode.to_keys(), guard=guard, bandwidth=bandwidth)
        self._config, self._shape = config, shape_of(config.mode.fft, guard)

    def _sent(self, cells: Cells, frame: int) -> Cells:
        """A frame of TPS begins just after the receiver begins to read it. One symbol follows."""
        signal, shape = self._signal, self._shape
        deaf = plan.VERDICT // shape.length + plan.TRACKS_FROM + 2
        lead = deaf + 2 * SYMBOLS_PER_FRAME + PILOT_PHASES
        size = lead + self._config.symbols + 1, signal.data_cells
        chosen = self._rng(frame, NEIGHBOURS).integers(len(self._points), size=size, dtype=np.uint8)
        data = self._points.astype(np.complex64)[chosen]
        data[lead:-1] = cells.reshape(-1, signal.data_cells)
        carriers = with_pilots(signal, data, -deaf % SYMBOLS_PER_FRAME)
        return with_guards(shape, useful_parts(shape, carriers))

    def _recorded(self, samples: Cells, frame: int, cn_db: float) -> Cells:
        """With a full scale of 1."""
        config, shape, adc = self._config, self._shape, self._config.adc
        rate, count = config.receiver.synchroniser.conditioner.signal_rate, len(samples)
        if config.multipath:
            rays = draw_rays(config.multipath, shape, rate, self._rng(frame, FADING), True)
            samples = np.concatenate([*through_links([[samples]], [rays])])[:count]
        if adc.clock_offset_ppm:
            step, edge = 1 / (1 + adc.clock_offset_ppm / 1e6), shape.carriers / shape.size / 2
            samples = np.concatenate([*resampled([samples], step, edge)])
        samples = samples.conj() if adc.invert else samples
        if cycles := adc.carrier_offset_hz / rate:
            samples = samples * np.exp(2j * np.pi * cycles * np.arange(len(samples)))
        noise_var = shape.noise_scale * noise_var_of(cn_db)
        samples = samples + complex_noise(self._rng(frame, NOISE), len(samples), noise_var)
        return np.asarray(
            samples * (10 ** (adc.level_dbfs / 20) / shape.gain / shape.carriers**0.5)
        )

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, Any]:
        config, receiver = self._config, self._config.receiver
        samples = self._recorded(self._sent(cells, frame), frame, cn_db)
        front, format = FrontEnd(receiver), receiver.synchroniser.conditioner.input_format
        given = front.feed(recorded_parts(samples, format)[0])
        # Only the last run's symbols can be told apart, by counting back from the end.
        ends = [n + 1 for n, (_, codes) in enumerate(given) if not codes["continues"]]
        given = given[max(ends, default=0) :] + front.flush()
        if given and not given[-1].codes["first_symbol"]:
            given.pop()
        ports = np.zeros((config.symbols, 3, config.mode.data_cells), np.float32)
        noise_var = np.ones(config.symbols)
        for number, (values, codes) in zip(reversed(range(len(ports))), given[::-1], strict=False):
            if values.shape == ports.shape[1:]:
                ports[number] = values * receiver.equaliser.output_format.step
                noise_var[number] = 2 ** -(codes["log2_snr"] * LOG2_SNR.step)
        return ports[:, 0] + 1j * ports[:, 1], ports[:, 2].astype(np.complex64), noise_var
