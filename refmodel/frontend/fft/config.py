"""The FFT's keys and ports."""

from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, CoreConfig, integer, key, one_of, or_auto
from goldcell.refmodel.base.streams import Codes, Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.fft.plan import Schedule, schedule_of

LEAST_STAGES = 6
SIZES = tuple(1 << stages for stages in range(LEAST_STAGES, 16))

SIZE = Field("size", Format(4, False), about="the frame has 64 << size points")
INVERSE = Field("inverse", Format(1, False), about="1 for the inverse transform")
EXPONENT = Field("exponent", Format(5, False), about="the bins were divided by 2 ** exponent")
BAD_FRAME = Field("bad_frame", Format(1, False), about="1 if the length or the size was wrong")


def sample_fields(format: Format) -> tuple[Field, Field]:
    return Field("i", format, about="real part"), Field("q", format, about="imaginary part")


@dataclass(frozen=True, kw_only=True)
class FftConfig(CoreConfig):
    size: int | str = key(8192, one_of(*SIZES, ANY), "points; any takes it from tuser")
    max_size: int = key(SIZES[-1], one_of(*SIZES), "the most points with size=any")
    inverse: bool | str = key(
        False, one_of(True, False, ANY), "the inverse transform; any takes it from tuser"
    )
    input_bits: int = key(12, integer(4, 20), "width of a sample's I and Q")
    data_bits: int | None = key(
        None, or_auto(integer(8, 24)), "width in RAM and of a bin; auto is input_bits + 4"
    )
    twiddle_bits: int | None = key(
        None, or_auto(integer(6, 24)), "width of a cosine or sine; auto is data_bits"
    )
    cycles_per_sample: int = key(
        8, integer(1, 64), "clocks from one sample to the next; it changes no bit"
    )

    def validate(self) -> None:
        if self.width < self.input_bits:
            raise InputError(f"data_bits={self.width} cannot hold input_bits={self.input_bits}")

    def idle_keys(self) -> dict[str, str]:
        return {} if self.size == ANY else {"max_size": "size=any"}

    @property
    def width(self) -> int:
        return self.data_bits or self.input_bits + 4

    @property
    def twiddle_frac_bits(self) -> int:
        """One bit is the sign, and one lets 1 be exact."""
        return (self.twiddle_bits or self.width) - 2

    @property
    def sizes(self) -> tuple[int, ...]:
        if self.size == ANY:
            return SIZES[: SIZES.index(self.max_size) + 1]
        return (int(self.size),)

    @property
    def stages(self) -> int:
        """Of the largest size."""
        return self.sizes[-1].bit_length() - 1

    def size_of(self, codes: Codes) -> int:
        """A code past the largest size stands for that size."""
        return self.sizes[min(codes.get(SIZE.name, 0), len(self.sizes) - 1)]

    def is_inverse(self, codes: Codes) -> bool:
        return bool(codes.get(INVERSE.name, self.inverse))

    @property
    def schedule(self) -> Schedule:
        return schedule_of(self.sizes, self.cycles_per_sample)

    @property
    def input_format(self) -> Format:
        return Format(self.input_bits)

    @property
    def data_format(self) -> Format:
        return Format(self.width, True, self.width - self.input_bits)

    @property
    def input_layout(self) -> Layout:
        modes = tuple(field for field in (SIZE, INVERSE) if getattr(self, field.name) == ANY)
        return Layout(sample_fields(self.input_format), modes)

    @property
    def output_layout(self) -> Layout:
        user = (EXPONENT, BAD_FRAME, *self.input_layout.user)
        return Layout(sample_fields(self.data_format), user)

    def derived(self) -> dict[str, Any]:
        widths = {"data_bits": self.width, "twiddle_bits": self.twiddle_frac_bits + 2}
        return widths | self.schedule._asdict()
