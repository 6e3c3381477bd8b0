"""Rotate a sample by a phase, from a table of a quarter of the circle."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.rtl.lib.storage import delayed, register_behind

TABLE_CLOCKS, PRODUCT_CLOCKS = 3, 2


def point_of(width: int) -> data.StructLayout:
    return data.StructLayout({"i": signed(width), "q": signed(width)})


class Rotator(wiring.Component):
    """Multiplies a sample by exp(-j phase), and rounds half up.

    The sample comes three clocks after its phase, and the result two clocks after the sample.
    """

    def __init__(self, width: int, phase_bits: int, frac_bits: int) -> None:
        self._width, self._frac_bits = width, frac_bits
        inputs = {"phase": In(phase_bits), "reads": In(1), "sample": In(point_of(width))}
        super().__init__(inputs | {"rotated": Out(point_of(width + 1))})

    def elaborate(self, platform: Any) -> Module:
        m, bits, steps = Module(), self._frac_bits, 1 << len(self.phase)
        words = [cos | sin << (bits + 1) for cos, sin in cosines_and_sines(steps, steps // 4, bits)]
        m.submodules.table = rom = Memory(shape=2 * (bits + 1), depth=len(words), init=words)
        port = rom.read_port()
        m.d.comb += [port.addr.eq(self.phase[:-2]), port.en.eq(self.reads)]
        found = Signal(data.ArrayLayout(bits + 1, 2), reset_less=True)
        m.d.sync += found.eq(port.data)
        quadrant = delayed(m, self.phase[-2:], "quadrant", 2)
        factors = {}
        for name, negative, own in (("cos", quadrant.xor(), 0), ("sin", quadrant[1], 1)):
            size = Signal(bits + 1, name=f"{name}_size")
            m.d.comb += size.eq(Mux(quadrant[0], found[1 - own], found[own]))
            factors[name] = delayed(m, Mux(negative, -size, size), name)
        products = {
            part + name: delayed(m, self.sample[part] * factor, f"{part}_{name}")
            for part in "iq"
            for name, factor in factors.items()
        }
        rotated, half = register_behind(m, self.rotated), 1 << (bits - 1)
        m.d.sync += [
            rotated.i.eq((products["icos"] + products["qsin"] + half).shift_right(bits)),
            rotated.q.eq((products["qcos"] - products["isin"] + half).shift_right(bits)),
        ]
        return m
