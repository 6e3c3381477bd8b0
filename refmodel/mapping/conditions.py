"""The channel and code rate at which a demapper is trained or judged."""

from dataclasses import dataclass
from fractions import Fraction

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, key, one_of, or_auto, real
from goldcell.refmodel.channel.cells import USUAL_ERASURES
from goldcell.refmodel.mapping.points.config import RATE

RATES = ("1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6")


@dataclass(frozen=True, kw_only=True)
class Conditions(Config):
    channel: str | None = key(
        None,
        or_auto(one_of("awgn", "rayleigh", "rme", "f1", "p1", "echo")),
        "auto is rayleigh, or rme with erasures",
    )
    erasures: float | None = key(
        None, or_auto(real(0, 0.5)), f"share of erased cells; auto is {USUAL_ERASURES} for rme"
    )
    rate: str = key("2/3", one_of(*RATES), "the code rate whose operating point sets the C/N")

    def validate(self) -> None:
        if self.erasures and self.channel_name != "rme":
            raise InputError(f"erasures needs channel=rme, not {self.channel}")

    @property
    def channel_name(self) -> str:
        return self.channel or ("rme" if self.erasures else "rayleigh")

    @property
    def erased_share(self) -> float:
        if self.erasures is None:
            return USUAL_ERASURES if self.channel == "rme" else 0.0
        return self.erasures

    @property
    def rate_value(self) -> float:
        return float(Fraction(self.rate))

    @property
    def channel_text(self) -> str:
        names = {
            "awgn": "AWGN",
            "rayleigh": "Rayleigh",
            "f1": "F1",
            "p1": "P1",
            "echo": "0 dB echo",
        }
        erased = f"Rayleigh with {100 * self.erased_share:g} % erasures"
        return names.get(self.channel_name, erased)


@dataclass(frozen=True, kw_only=True)
class LossConditions(Conditions):
    margin_db: float = key(0.0, real(0, 20), "C/N above the operating point, where a decoder works")


@dataclass(frozen=True, kw_only=True)
class DemapperConditions(LossConditions):
    rate: str = key("2/3", RATE, "the code rate whose operating point sets the C/N")
