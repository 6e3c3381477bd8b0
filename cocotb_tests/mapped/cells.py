"""Cells for a core that takes them in another form than ours: equalised, or with no gain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from goldcell.cocotb_tests.mapped.coding import FieldWires
from goldcell.cocotb_tests.mapped.port_map import WEIGHTS, PortMap
from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import Layout, Stream

_PARTS = ("i", "q")
_SNR = "log2_snr"


def has_cells(layout: Layout) -> bool:
    return [field.name for field in layout.data] == [*_PARTS, "gain"]


def port_layout(port_map: PortMap, given: Layout) -> Layout:
    """The fields that the map's ``[input]`` must place."""
    named, scaled, layout = port_map.fields["input"], [], given
    if port_map.input.cells == "equalised":
        weights = [name for name in WEIGHTS if name in named]
        with port_map.at("input", "cells"):
            if not has_cells(given):
                raise InputError("equalised cells are for a core whose input has i, q and gain")
            if len(weights) != 1:
                raise InputError(
                    "equalised cells need one of weight, power and gain; write weight = false "
                    "if the core has none"
                )
        scaled = [*_PARTS, *weights]
        user = (f for f in given.user if f.name != _SNR or _SNR in named or "weight" not in named)
        layout = Layout((*given.data[:2], replace(given.data[2], name=weights[0])), tuple(user))
    for table, fields in port_map.fields.items():
        for name, rule in fields.items():
            is_scaled = table == "input" and name in scaled
            with port_map.at(table, "fields", name):
                if table == "input" and name in ("weight", "power") and not scaled:
                    raise InputError(f'{name} needs cells = "equalised" in [input]')
                if rule and is_scaled and rule.frac_bits is None:
                    raise InputError(f"{name} needs frac_bits, the fraction bits of its port")
                if rule and not is_scaled and (rule.frac_bits is not None or rule.scale != 1):
                    raise InputError('frac_bits and scale are for cells = "equalised"')
    return layout


def _over_gain(given: Stream, name: str) -> Reals:
    """A cell without a gain says nothing, and so is zero."""
    gain = given.data["gain"]
    return np.asarray(given.data[name] / np.maximum(gain, 1) * (gain > 0))


def with_unit_gain(layout: Layout, given: Stream) -> tuple[Stream, int]:
    """Each cell divided by its gain, and how many that changed."""
    cell, gain = layout.data[0].format, layout.data[2].format
    if not 1 <= (unit := 1 / gain.step) <= gain.max_raw:
        raise InputError("a core with no gain gets a gain of 1, which needs other input_frac_bits")
    parts = {name: np.rint(_over_gain(given, name) * unit) for name in _PARTS}
    data = {name: x.clip(cell.min_raw, cell.max_raw).astype(np.int64) for name, x in parts.items()}
    data["gain"] = np.full(given.words, int(unit))
    return replace(given, data=data), int((given.data["gain"] != unit).sum())


@dataclass(frozen=True)
class _Port:
    one: float
    """The code for 1."""
    least: int
    most: int

    @classmethod
    def of(cls, wires: FieldWires) -> "_Port":
        one = wires.rule.scale * 2.0 ** (wires.rule.frac_bits or 0)
        if not wires.field.format.signed:
            return cls(one, 0, 2**wires.width - 1)
        top = 2 ** (wires.width - 1)
        return cls(one, wires.is_symmetric - top, top - 1)

    def codes(self, values: Reals) -> NDArray[np.int64]:
        codes = np.rint(values * self.one).clip(self.least, self.most).astype(np.int64)
        return np.minimum(codes, self.most)  # a float rounds the limit of a wide port up

    def misses(self, values: Reals) -> NDArray[np.bool_]:
        codes = np.rint(values * self.one)
        return (codes < self.least) | (codes > self.most)


class Equaliser:
    """From our cells to ``y / h`` and a linear weight, in the formats of a core's ports."""

    def __init__(self, layout: Layout, wires: tuple[FieldWires, ...]) -> None:
        self._formats = {field.name: field.format for field in (*layout.data, *layout.user)}
        self._ports: Mapping[str, _Port] = {item.field.name: _Port.of(item) for item in wires}

    def _weight_of_a_step(self, given: Stream, name: str) -> Reals:
        """That of each cell, if its raw gain were 1."""
        weights = np.full(len(given.lengths), self._formats["gain"].step ** WEIGHTS[name])
        if name == "weight":
            weights *= 2.0 ** (np.ravel(given.user[_SNR]) * self._formats[_SNR].step)
        return np.repeat(weights, given.lengths)

    def _values(self, given: Stream, name: str) -> Reals:
        if name in _PARTS:
            return _over_gain(given, name)
        return given.data["gain"].astype(float) ** WEIGHTS[name] * self._weight_of_a_step(
            given, name
        )

    def on_port(self, given: Stream) -> Stream:
        data = {name: port.codes(self._values(given, name)) for name, port in self._ports.items()}
        return replace(given, data=data)

    def saturated(self, given: Stream) -> int:
        misses = [port.misses(self._values(given, name)) for name, port in self._ports.items()]
        return int(np.any(misses, axis=0).sum())

    def as_carried(self, given: Stream) -> Stream:
        """Our cells, as near as can be to what the core gets of them."""
        codes, data = self.on_port(given).data, dict(given.data)
        for name in self._ports.keys() & WEIGHTS.keys():
            port, root = self._ports[name], 1 / WEIGHTS[name]
            step = port.one * self._weight_of_a_step(given, name)
            most = np.floor((port.most / step) ** root)
            data["gain"] = self._raw("gain", np.minimum((codes[name] / step) ** root, most))
        for name in self._ports.keys() & _PARTS:
            port = self._ports[name]
            step = data["gain"] / port.one
            least, most = np.ceil(port.least * step), np.floor(port.most * step)
            data[name] = self._raw(name, np.clip(codes[name] * step, least, most))
        return replace(given, data=data)

    def _raw(self, name: str, values: Reals) -> NDArray[np.int64]:
        number = self._formats[name]
        return np.rint(values).clip(number.min_raw, number.max_raw).astype(np.int64)
