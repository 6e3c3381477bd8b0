"""The stream rules, proved for the parts that every pipelined core is made of."""

import pytest
from amaranth import Module, Mux
from support.provers import holds_by_induction, holds_in_all_reachable_states, plant

from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.rtl.lib import axis, chain, time_sharing
from goldcell.rtl.lib.axis import StreamComponent
from goldcell.rtl.lib.chain import Chain
from goldcell.rtl.lib.pipeline import GATE, MULTIPLY, MUX, Pipeline
from goldcell.rtl.lib.pipelined_core import PipelinedCore
from goldcell.rtl.lib.retimed_pipeline import RetimedPipeline

PORT = Layout((Field("x", Format(2, False)),), (Field("mode", Format(1, False)),))


class Slice(StreamComponent):
    def __init__(self):
        super().__init__(PORT, PORT)

    def elaborate(self, platform):
        m = Module()
        axis.from_port(m, self.s_axis, axis.buffered(m, self.m_axis))
        return m


class Mixer(PipelinedCore):
    """``mix`` of stream_rules.v. Its operands meet from different stages."""

    def __init__(self, cycles):
        self.cycles_per_word = cycles
        super().__init__(PORT, PORT)

    def datapath(self, pipe, fields, valid, last):
        def slowly(operation, *operands):
            return pipe.apply(operation, *operands, cost=MULTIPLY, name="step", shape=2)

        (x,) = fields["x"]
        before_half = slowly(lambda v: (v >> 1) - 1, x)
        more, half = pipe.share(
            lambda v, _: slowly(lambda w: w + 1, v), {"more": x, "half": before_half}, "increment"
        )
        total = slowly(lambda p, q: p + q, slowly(lambda p, q: p ^ q, more, half), x)
        return {"x": [total], "mode": fields["mode"]}, valid, last


class TimeSharer(Mixer):
    """``mix`` again: its two increments share a unit, and its XOR is gathered over two steps."""

    def datapath(self, pipe, fields, valid, last):
        def apply(operation, *operands, cost=GATE):
            return pipe.apply(operation, *operands, cost=cost, name="step", shape=2)

        (x,) = fields["x"]
        jobs = {"more": {"x": x}, "half": {"x": apply(lambda v: (v >> 1) - 1, x)}}
        (more,), (half,) = time_sharing.time_shared(
            pipe, lambda _, job: [apply(lambda v: v + 1, job["x"])], jobs, "increment"
        )
        each = apply(Mux, pipe.step_counter([more, half], 2, "count"), more, half, cost=MUX)
        total = apply(
            lambda p, q: p + q, pipe.accumulate(lambda p, q: p ^ q, each, GATE, "mixed"), x
        )
        return {"x": [total], "mode": fields["mode"]}, valid, last


class Looper(Mixer):
    """``mix`` again, with an increment that is three decrements in a loop."""

    def datapath(self, pipe, fields, valid, last):
        (x,) = fields["x"]
        (more,) = pipe.iterate(lambda _, state: [state[0] - 1], [x], {"more": 2}, 3, GATE)
        total = pipe.apply(lambda p, v: (p ^ v >> 1) + v, more, x, cost=GATE, name="sum", shape=2)
        return {"x": [total], "mode": fields["mode"]}, valid, last


# How to build it, how often it mixes, and the clocks that it may take.
PARTS = {
    "register slice": (Slice, 0, 1),
    "retimed pipeline": (lambda: Mixer(1), 1, 6),
    "pipeline of 2 cycles": (lambda: Mixer(2), 1, 10),
    "pipeline of 4 cycles": (lambda: Mixer(4), 1, 12),
    "time sharing": (lambda: TimeSharer(2), 1, 8),
    "loop": (lambda: Looper(4), 1, 9),
    "chain": (lambda: Chain({"first": Slice(), "second": Slice()}), 0, 2),
    "chain with a pipeline": (lambda: Chain({"first": Mixer(1), "second": Slice()}), 1, 7),
}


def slow_if_deep(case, part):
    return pytest.param(case, marks=[pytest.mark.slow] * (PARTS[part][2] > 2))


def keeps(rules, part, folder):
    build, mixes, patience = PARTS[part]
    prove = holds_by_induction if rules == "handshake" else holds_in_all_reachable_states
    return prove(folder, build(), "stream_rules", RULES=rules, MIXES=mixes, PATIENCE=patience)


@pytest.mark.parametrize("part", PARTS)
def test_the_output_holds_under_a_stall_and_is_quiet_after_a_reset(part, tmp_path):
    assert keeps("handshake", part, tmp_path)


@pytest.mark.parametrize("part", [slow_if_deep(part, part) for part in PARTS])
def test_no_word_is_lost_repeated_reordered_or_kept_waiting(part, tmp_path):
    assert keeps("order", part, tmp_path)


SLICE = axis.SkidBuffer, "elaborate"
# The rules that break, the part, and where and how its source is changed.
FAULTS = {
    "stalled word changes": [
        ("handshake", "register slice", SLICE),
        ("m.If(free)", "m.If(free | i.valid)"),
    ],
    "output survives a reset": [
        ("handshake", "retimed pipeline", SLICE),
        ("skid_full = Signal()", "o.valid._reset_less = True; skid_full = Signal()"),
    ],
    "skid word lost": [
        ("order", "register slice", SLICE),
        ("valid.eq(skid_full | i.valid)", "valid.eq(i.valid)"),
    ],
    "skid word overtaken": [
        ("order", "register slice", SLICE),
        ("Mux(skid_full, skid, i.payload)", "i.payload"),
    ],
    "never ready again": [
        ("order", "register slice", SLICE),
        ("~free & (skid_full | i.valid)", "skid_full | ~free & i.valid"),
    ],
    "word repeated": [
        ("order", "pipeline of 2 cycles", (PipelinedCore, "_send")),
        ("pipe.strobe(valid.time)", "pipe.advance"),
    ],
    "register ignores a stall": [
        ("order", "retimed pipeline", (Pipeline, "register")),
        ("self.m.If(load)", "self.m.If(load | (x.name == 'step'))"),
    ],
    "word survives a reset": [
        ("order", "pipeline of 4 cycles", (Pipeline, "register")),
        ("not x.needs_reset", "True"),
    ],
    "operand a stage early": [
        ("order", "retimed pipeline", (RetimedPipeline, "finish")),
        ("chain[-1].value", "chain[-1 - (len(chain) > 2 and chain[0].name == 'x')].value"),
    ],
    "job out of step": [
        ("order", "time sharing", (time_sharing, "_on_one_unit")),
        ("clocks_since(start)", "clocks_since(start + 1)"),
    ],
    "total not restarted": [
        ("order", "time sharing", (Pipeline, "accumulate")),
        ("clocks_since(x.time) == 0", "clocks_since(x.time) == 2"),
    ],
    "loop starts late": [
        ("order", "loop", (Pipeline, "iterate")),
        ("x == 0, iteration", "x == 1, iteration"),
    ],
    "chain ignores ready": [
        ("order", "chain", (chain, "_join")),
        ("sink.tready", '(sink.tready | (sink.tready.name == "s_axis_tready"))'),
    ],
}


@pytest.mark.parametrize("fault", [slow_if_deep(f, FAULTS[f][0][1]) for f in FAULTS])
def test_a_planted_fault_is_refuted(fault, tmp_path, monkeypatch):
    (rules, part, place), change = FAULTS[fault]
    plant(monkeypatch, *place, *change)
    assert not keeps(rules, part, tmp_path)


# Every part ends in the register slice, so one fault in it must upset each proof.
@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("fault", ["stalled word changes", "skid word lost"])
def test_each_proof_of_each_part_can_fail(fault, part, tmp_path, monkeypatch):
    (rules, _, place), change = FAULTS[fault]
    plant(monkeypatch, *place, *change)
    assert not keeps(rules, part, tmp_path)
