"""A radix-2 butterfly, and the table of its twiddles."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.rtl.frontend.fft.words import Geometry
from goldcell.rtl.lib.storage import delayed, register_behind, wire


def _twiddle(frac_bits: int) -> data.StructLayout:
    """Over half a circle the sine is never negative."""
    return data.StructLayout({"cos": signed(frac_bits + 2), "sin": frac_bits + 1})


class Twiddles(wiring.Component):
    """The cosine and sine of a phase of up to half a circle, four clocks later.

    The table holds the first eighth of the circle, without its end.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._size, self._frac_bits = 1 << geometry.stages, geometry.config.twiddle_frac_bits
        ports = {"phase": In(geometry.stages - 1), "reads": In(1)}
        super().__init__(ports | {"twiddle": Out(_twiddle(self._frac_bits))})

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), self._frac_bits
        *table, (diagonal, _) = cosines_and_sines(self._size, self._size // 8 + 1, bits)
        entry = data.StructLayout({"larger": bits + 1, "smaller": bits})
        words = [cos | sin << (bits + 1) for cos, sin in table]
        m.submodules.table = rom = Memory(shape=entry.size, depth=len(words), init=words)
        port, rest, mirrored = rom.read_port(), self.phase[:-2], self.phase[-2]
        address = delayed(m, Mux(mirrored, -rest, rest)[: len(rest)], "address")
        m.d.comb += [port.addr.eq(address), port.en.eq(self.reads)]
        found = Signal(entry, reset_less=True)
        m.d.sync += found.eq(port.data)
        on_diagonal = delayed(m, mirrored & (rest == 0), "on_diagonal", 3)
        octant = delayed(m, self.phase[-2:], "octant", 3)
        is_steep = wire(m, octant.xor(), "is_steep")
        size = Mux(on_diagonal, diagonal, Mux(is_steep, found.smaller, found.larger))
        size = wire(m, size, "cos_size")
        twiddle = register_behind(m, self.twiddle, "unfolded")
        m.d.sync += [
            twiddle.cos.eq(Mux(octant[1], -size, size)),
            twiddle.sin.eq(Mux(on_diagonal, diagonal, Mux(is_steep, found.larger, found.smaller))),
        ]
        return m


class Butterfly(wiring.Component):
    """Gives a + w b and a - w b five clocks later, with w = cos - j sin.

    Both are shifted right by 0 to 2 bits, and rounded once, half to even.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._width, self._frac_bits = geometry.config.width, geometry.config.twiddle_frac_bits
        point = geometry.point
        inputs = {"a": point, "b": point, "twiddle": _twiddle(self._frac_bits), "shift": 2}
        members = {name: In(shape) for name, shape in inputs.items()}
        super().__init__(members | {"plus": Out(point), "minus": Out(point)})

    def _rounded(self, m: Module, whole: Value, half: Value, sticky: Value, name: str) -> Value:
        """Below ``whole`` comes the bit ``half``. ``sticky`` is whether any lower one is set."""
        floor = Signal(self._width, name=f"{name}_floor", reset_less=True)
        up = Signal(name=f"{name}_up", reset_less=True)
        bits = Cat(sticky, half, whole)
        floors = [whole[n : n + self._width] for n in range(3)]
        ups = [bits[n + 1] & (bits[: n + 1].any() | whole[n]) for n in range(3)]
        for target, values in ((floor, floors), (up, ups)):
            m.d.sync += target.eq(Mux(self.shift[1], values[2], Mux(self.shift[0], *values[1::-1])))
        return floor + up

    def elaborate(self, platform: Any) -> Module:
        m, bits, w = Module(), self._frac_bits, self.twiddle
        exact = self._width + bits + 2

        def product(part: str, factor: str) -> Value:
            value = (self.b[part] * w[factor])[: exact - 1].as_signed()
            return delayed(m, value, f"{part}_{factor}")

        rotated = {
            "i": product("i", "cos") + product("q", "sin"),
            "q": product("q", "cos") - product("i", "sin"),
        }
        results = {name: register_behind(m, getattr(self, name)) for name in ("plus", "minus")}
        for part, value in rotated.items():
            turned = delayed(m, value[: exact - 1].as_signed(), f"rotated_{part}")
            upper = delayed(m, self.a[part], f"upper_{part}", 2).shift_left(1)
            # The lowest bits matter only to the rounding, and negating them keeps them 0 or not.
            has_rest = wire(m, turned[: bits - 1].any(), f"has_rest_{part}")
            halves = turned.shift_right(bits - 1)
            sticky = delayed(m, has_rest, f"sticky_{part}")
            totals = {"plus": upper + halves, "minus": upper + ~halves + ~has_rest}
            for name, total in totals.items():
                held = delayed(m, total[: self._width + 3], f"{name}_{part}_halves")
                rounded = self._rounded(m, held[1:], held[0], sticky, f"{name}_{part}")
                m.d.sync += results[name][part].eq(rounded)
        return m
