"""The lanes, and the RAMs of their messages."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import THREE_MIN, LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import BANKS, Geometry
from goldcell.rtl.fec.ldpc.lane import check_layout, sent_layout, widened
from goldcell.rtl.fec.ldpc.lane_group import LaneGroup, group_control
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.slots import LANES_PER_GROUP, Timeline, counter, slot_layout
from goldcell.rtl.lib.storage import DeepRam, Ram, delayed, split

Ports = dict[str, Value]


class Checks(wiring.Component):
    """From the posteriors that a layer reads to those that it writes back.

    One layer is read while an earlier one is written, and what its bits sent waits in a buffer.
    Between iterations, a check is kept as two magnitudes and an index, and an edge as a sign.
    A value that is `loaded`, a clock after `loads`, takes the place of an update.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        width = geometry.lanes * geometry.arithmetic.posterior_bits
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                "decoding": In(1),
                "start": In(1),
                "first_iteration": In(1),
                "slot": In(slot_layout(geometry)),
                "seen": In(width),
                "loads": In(1),
                "loaded": In(width),
                "updated_column": Out(range(geometry.columns)),
                "updated": Out(width),
                "unsettled": Out(1),
            }
        )

    def _layers(
        self, m: Module, line: Timeline, flag: str, time: int, count: int, by: int = 1
    ) -> Value:
        """Counts the slots that have this flag."""
        steps = line.at(flag, time) & line.at("last_phase", time)
        return counter(m, f"{flag}_count_t{time}", count, steps, self.start, by)

    def _old_messages(self, m: Module, line: Timeline, stored: Ram, signs: DeepRam) -> Ports:
        """A read that is not for the checks belongs to the layer before."""
        geometry, time = self._geometry, self._geometry.times.seen - 6
        layer = self._layers(m, line, "last", time + 1, geometry.layers + 1)
        edge = Value.cast(self._layers(m, line, "checks", time, geometry.edges + 1))
        if geometry.has_repeats:
            base = Signal(len(edge), reset_less=True)
            earlier_base = Signal(len(edge), reset_less=True)
            with m.If(self.start):
                m.d.sync += base.eq(0)
            with m.Elif(line.at("last", time) & line.at("last_phase", time)):
                m.d.sync += [base.eq(edge + 1), earlier_base.eq(base)]
            edge = Mux(line.at("checks", time), edge, earlier_base + line.at("index", time))
            layer = Mux(line.at("checks", time + 1), layer, layer - 1)[: len(layer)]
        line.add(
            "recalls_old", (line.at("checks", 0) | line.at("updates", 0)) & ~self.first_iteration
        )
        address = line.address(delayed(m, edge, "edge"), time + 1, "old_sign_address")
        old_signs = signs.read(address, line.at("recalls_old", time + 2))
        address = line.address(delayed(m, layer, "layer"), time + 2, "old_check_address")
        old_checks = stored.read(address, line.at("recalls_old", time + 3))
        return {"old_checks": delayed(m, old_checks, "old_checks"), "old_signs": old_signs}

    def _new_messages(
        self, m: Module, line: Timeline, stored: Ram, signs: DeepRam, new: Ports
    ) -> None:
        geometry, time = self._geometry, self._geometry.times.recalled
        keeps = line.at("write_last", time)
        row = counter(m, "new_check_address", geometry.layers * geometry.phases, keeps, self.start)
        stored.write(row, new["new_checks"], keeps)
        written = self._layers(m, line, "writes", time - 1, geometry.edges + 1)
        base = Signal(len(written), name="write_base", reset_less=True)
        with m.If(self.start):
            m.d.sync += base.eq(0)
        with m.Elif(line.at("write_last", time - 1) & line.at("last_phase", time - 1)):
            m.d.sync += base.eq(written + 1)
        edge = delayed(m, (base + line.at("write_index", time - 1))[: len(base)], "write_edge")
        address = line.address(edge, time, "new_sign_address")
        signs.write(address, new["new_signs"], line.at("writes", time + 1))

    def _buffer(self, m: Module, line: Timeline, new: Ports) -> Ports:
        """Also drives the column of the update, and gives its gap to the timeline."""
        geometry, times = self._geometry, self._geometry.times
        time, recall = times.sent - 2, times.recalled - 4
        bank = self._layers(m, line, "last", time, BANKS, geometry.degree)
        if geometry.has_repeats:
            earlier = Signal(len(bank), name="earlier_bank", reset_less=True)
            with m.If(line.at("last", time)):
                m.d.sync += earlier.eq(bank)
            bank = Mux(line.at("checks", time), bank, earlier)
        entries = BANKS * geometry.degree
        bits = (entries - 1).bit_length()
        entry = delayed(m, (bank + line.at("index", time))[:bits], "entry")
        bank = self._layers(m, line, "write_last", recall, BANKS, geometry.degree)
        recalled = delayed(m, (bank + line.at("write_index", recall))[:bits], "recalled_entry")
        address = line.address(entry, time + 1, "buffer_address")
        recall_address = line.address(recalled, recall + 1, "recall_address")

        def buffered(name: str, word: Value, flag: str) -> Value:
            ram = Ram(m, name, len(word), entries * geometry.phases)
            ram.write(address, word, line.at(flag, times.sent))
            return delayed(m, ram.read(recall_address, line.at("writes", recall + 2)), name)

        values = buffered("values", new["sent"], "updates")
        tag = Cat(line.at("column", times.sent), line.at("gap", times.sent)[: geometry.has_gap])
        # A column that is read again has another value by then, but its check saw the first.
        tags = Ram(
            m, "tags", len(tag) + geometry.lanes * geometry.has_repeats, entries * geometry.phases
        )
        tags.write(address, Cat(tag, new["sent_signs"]), line.at("checks", times.sent))
        tagged = tags.read(recall_address, line.at("writes", recall + 2))
        line.add(
            "new_gap",
            tagged[len(self.updated_column)] if geometry.has_gap else Const(0),
            recall + 3,
        )
        tagged = delayed(m, tagged, "tags")
        m.d.comb += self.updated_column.eq(tagged)
        signs = tagged[len(tag) :]
        if not geometry.has_repeats:
            signs = Cat(widened(geometry, x)[-1] for x in split(values, geometry.lanes))
        return {"recalled": values, "recalled_signs": signs}

    def _control(self, m: Module, line: Timeline, phases: Value) -> Value:
        geometry, times = self._geometry, self._geometry.times
        control = Signal(group_control(geometry))
        rest_flag = "last" if geometry.arithmetic.rule == THREE_MIN else "closes"
        in_use = line.at("phase", 0) < phases
        line.add("judges", line.at("last", 0) & in_use)
        line.add("counted_writes", line.at("writes", 0) & in_use)
        # Each stands a clock early, for the groups' registers.
        fields = {
            "old_index": ("index", times.seen - 1),
            "old_gap": ("gap", times.seen - 1),
            "sent_gap": ("gap", times.sent),
            "least_index": ("index", times.ranked),
            "judges": ("judges", times.ranked),
            "keeps_least": ("last", times.to_least),
            "keeps_rest": (rest_flag, times.to_rest),
            "recalls": ("writes", times.recalled - 1),
            "new_index": ("write_index", times.recalled),
            "new_gap": ("new_gap", times.recalled),
            "updates": ("counted_writes", times.store),
        }
        m.d.comb += [control[name].eq(line.at(own, at - 1)) for name, (own, at) in fields.items()]
        rows = {
            "index_row": ("last", times.ranked),
            "to_least_row": ("last", times.to_least),
            "to_rest_row": (rest_flag, times.to_rest),
            "recall_row": ("write_last", times.recalled - 1),
        }
        for name, (flag, time) in rows.items():
            first = self._layers(m, line, flag, time - 2, BANKS, geometry.phases)
            row = (first + line.at("phase", time - 2))[: len(control[name])]
            m.d.comb += control[name].eq(delayed(m, row, name))
        node = control.node
        for name in ("checks", "opens", "closes", "gently"):
            m.d.comb += node[name].eq(line.at(name, times.sent - 1))
        tick = counter(m, "tick", 1 << len(node.tick), self.decoding, ~self.decoding)
        m.d.comb += [node.tick.eq(tick), node.decoding.eq(self.decoding)]
        m.d.comb += [control.fresh.eq(self.first_iteration), control.loads.eq(self.loads)]
        return control

    def elaborate(self, platform: Any) -> Module:
        m, geometry, lanes = Module(), self._geometry, self._geometry.lanes
        line, table = Timeline(m, self.slot, geometry), CodeTable(m, self._config, self.mode)
        check, sent = check_layout(geometry).size, sent_layout(geometry).size
        widths = {"sent": sent, "sent_signs": 1, "new_checks": check, "new_signs": 1}
        new: Ports = {name: Signal(lanes * width, name=name) for name, width in widths.items()}
        stored = Ram(m, "checks", lanes * check, geometry.layers * geometry.phases)
        signs = DeepRam(m, "signs", lanes, geometry.edges * geometry.phases)
        self._new_messages(m, line, stored, signs, new)
        given = self._old_messages(m, line, stored, signs) | self._buffer(m, line, new)
        used = table.lanes()
        in_use = Cat(used > lane for lane in range(lanes))
        given["in_use"] = (
            Const(-1, lanes) if isinstance(used, Const) else delayed(m, in_use, "in_use")
        )
        given["seen"], given["loaded"], new["updated"] = self.seen, self.loaded, self.updated
        control, unsettled = self._control(m, line, table.phases()), []
        for number, first in enumerate(range(0, lanes, LANES_PER_GROUP)):
            count = min(LANES_PER_GROUP, lanes - first)
            group = LaneGroup(geometry, count, geometry.has_gap and not first)
            m.submodules[f"lanes{number}"] = group
            m.d.comb += group.control.eq(control)
            for name, word in (given | new).items():
                own = word[first * len(word) // lanes :][: count * len(word) // lanes]
                m.d.comb += (
                    getattr(group, name).eq(own) if name in given else own.eq(getattr(group, name))
                )
            unsettled.append(group.unsettled)
        m.d.comb += self.unsettled.eq(Cat(unsettled).any())
        return m
