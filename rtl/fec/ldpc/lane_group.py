"""A few lanes, with their own copies of the control signals."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.ldpc.check_node import CheckNode, node_control
from goldcell.rtl.fec.ldpc.geometry import BANKS, Geometry
from goldcell.rtl.fec.ldpc.lane import Extrinsic, Update, check_layout, sent_layout
from goldcell.rtl.fec.ldpc.slots import copied
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, split, wire


def group_control(geometry: Geometry) -> data.StructLayout:
    """Each field comes a clock before it is used. A row is a word of the banks of new checks."""
    index, row = range(geometry.degree), range(BANKS * geometry.phases)
    fields: dict[str, Any] = dict.fromkeys(("old_index", "least_index", "new_index"), index)
    fields |= dict.fromkeys(("index_row", "to_least_row", "to_rest_row", "recall_row"), row)
    flags = ("fresh", "keeps_least", "keeps_rest", "recalls", "judges", "updates", "loads")
    fields |= dict.fromkeys((*flags, "old_gap", "sent_gap", "new_gap"), 1)
    return data.StructLayout(fields | {"node": node_control(geometry)})


class LaneGroup(wiring.Component):
    """Lanes that share their control registers, and the RAMs in which their new checks wait.

    `unsettled` says that a check of a lane in use has failed, or that a posterior has changed sign.
    """

    def __init__(self, geometry: Geometry, lanes: int, has_gap: bool) -> None:
        self._geometry, self._lanes, self._has_gap = geometry, lanes, has_gap
        bits, check = geometry.arithmetic.posterior_bits, check_layout(geometry).size
        sent = sent_layout(geometry).size
        inputs = {"in_use": 1, "seen": bits, "old_checks": check, "old_signs": 1}
        inputs |= {"recalled": sent, "recalled_signs": 1, "loaded": bits}
        outputs = {"sent": sent, "sent_signs": 1, "new_checks": check, "new_signs": 1}
        super().__init__(
            {"control": In(group_control(geometry))}
            | {name: In(lanes * width) for name, width in inputs.items()}
            | {name: Out(lanes * width) for name, width in (outputs | {"updated": bits}).items()}
            | {"unsettled": Out(1)}
        )

    def _lane(self, port: Value, lane: int) -> Value:
        return split(port, self._lanes)[lane]

    def _bank(
        self, m: Module, name: str, row: Value, word: Value, keeps: Value, control: Any
    ) -> Value:
        ram = Ram(m, name, len(word), BANKS * self._geometry.phases)
        ram.write(row, word, keeps)
        return ram.read(control.recall_row, control.recalls)

    def _node(self, m: Module, lane: int, control: Any) -> CheckNode:
        is_gap = self._has_gap and lane == 0
        extrinsic = m.submodules[f"extrinsic{lane}"] = Extrinsic(self._geometry)
        node = m.submodules[f"node{lane}"] = CheckNode(self._geometry)
        kept = extrinsic.sent[: sent_layout(self._geometry)["value"].width]
        m.d.comb += [
            extrinsic.posterior.eq(self._lane(self.seen, lane)),
            extrinsic.check.eq(self._lane(self.old_checks, lane)),
            extrinsic.old_sign.eq(self.old_signs[lane]),
            extrinsic.index.eq(control.old_index),
            extrinsic.fresh.eq(control.fresh | control.old_gap if is_gap else control.fresh),
            node.control.eq(control.node),
            node.gap.eq(control.sent_gap if is_gap else 0),
            node.sent.eq(extrinsic.sent),
            node.was_negative.eq(extrinsic.was_negative),
            self._lane(self.sent, lane).eq(Cat(kept, extrinsic.was_negative)),
            self.sent_signs[lane].eq(extrinsic.sent[-1]),
        ]
        return node

    def _update(self, m: Module, lane: int, check: Value, parity: Value, control: Any) -> Value:
        update = m.submodules[f"update{lane}"] = Update(self._geometry)
        m.d.comb += [
            update.sent.eq(self._lane(self.recalled, lane)),
            update.check.eq(check),
            update.negative.eq(parity ^ self.recalled_signs[lane]),
            update.loads.eq(control.loads),
            update.loaded.eq(self._lane(self.loaded, lane)),
            update.index.eq(control.new_index),
            update.gap.eq(control.new_gap if self._has_gap and lane == 0 else 0),
            self._lane(self.new_checks, lane).eq(check),
            self.new_signs[lane].eq(update.new_sign),
            self._lane(self.updated, lane).eq(update.posterior),
        ]
        return update.flips

    def elaborate(self, platform: Any) -> Module:
        m, lanes = Module(), range(self._lanes)
        control = Signal.like(self.control, name="local")
        m.d.comb += control.eq(copied(m, self.control.as_value(), "control_copy"))
        nodes = [self._node(m, lane, control) for lane in lanes]
        least = Cat(Cat(node.to_least, node.parity) for node in nodes)
        least = self._bank(m, "to_least", control.to_least_row, least, control.keeps_least, control)
        rest = Cat(node.to_rest for node in nodes)
        rest = self._bank(m, "to_rest", control.to_rest_row, rest, control.keeps_rest, control)
        flips = []
        for lane, node in enumerate(nodes):
            row, own = control.index_row, self._lane(least, lane)
            index = self._bank(m, f"index{lane}", row, control.least_index, node.is_least, control)
            check = wire(m, Cat(own[:-1], self._lane(rest, lane), index), f"check{lane}")
            flips.append(self._update(m, lane, check, own[-1], control))
        failed = wire(
            m, control.judges & (Cat(x.fails for x in nodes) & self.in_use).any(), "failed"
        )
        flipped = wire(
            m, control.updates & (delayed(m, Cat(flips), "flips") & self.in_use).any(), "flipped"
        )
        m.d.sync += register_behind(m, self.unsettled).eq(failed | flipped)
        return m
