"""Prove the assertions of a Verilog file about an exported component, and plant faults in ours."""

import inspect
import re
import textwrap

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from support.paths import SUPPORT

from goldcell.rtl.verilog import to_verilog
from goldcell.runtime.tools import YOSYS
from goldcell.synth.equivalence import ABC

HERE = SUPPORT.parent / "formal"


class Cell(wiring.Component):
    """``y = function(m, x)``"""

    def __init__(self, input_shape, output_shape, function):
        self._function = function
        super().__init__({"x": In(input_shape), "y": Out(output_shape)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.y.eq(self._function(m, self.x))
        return m


def _yosys(folder, component, top, parameters, commands):
    (folder / "dut.v").write_text(to_verilog(component, "dut"))
    (folder / "rules.v").write_text((HERE / f"{top}.v").read_text())
    settings = "".join(f" -set {name} {_constant(x)}" for name, x in parameters.items())
    (folder / "flow.ys").write_text(
        f"read_verilog dut.v; read_verilog -formal rules.v; chparam{settings} {top}\n"
        f"prep -flatten -top {top}; memory_map; async2sync; chformal -lower\n"
        f"select -assert-min 1 t:$assert; {commands}\n"
    )
    return YOSYS.run(["-s", "flow.ys"], folder)


def _constant(value):
    return f'"{value}"' if isinstance(value, str) else f"32'sd{int(value) % 2**32}"


def _verdict(log, proved, refuted):
    """A prover that gives up must not pass for one that found a planted fault."""
    found = [bool(re.search(sign, log)) for sign in (proved, refuted)]
    assert sum(found) == 1, log[-2000:]
    return found[0]


def holds_for_all_inputs(folder, component, top, **parameters):
    log = _yosys(
        folder, component, top, parameters, "opt; sat -prove-asserts -enable_undef -set-def-inputs"
    )
    return _verdict(log, "no model found: SUCCESS", "model found: FAIL")


def holds_by_induction(folder, component, top, **parameters):
    """From any power-up state, for ever."""
    command = "sat -tempinduct -prove-asserts -set-assumes -maxsteps 20"
    log = _yosys(folder, component, top, parameters, command)
    return _verdict(log, "Induction step proven: SUCCESS", "model found for base case: FAIL")


def holds_in_all_reachable_states(folder, component, top, **parameters):
    """For what a long stall hides from plain induction. ABC finds the invariants itself."""
    commands = (
        "dffunmap; techmap; setundef -anyseq; aigmap; opt_clean; write_aiger -zinit rules.aig"
    )
    _yosys(folder, component, top, parameters, commands)
    log = ABC.run(["-s", "-c", "read rules.aig; fold; strash; pdr -T 600"], folder)
    return _verdict(log, "Property proved", "was asserted in frame")


def plant(monkeypatch, owner, name, right, wrong):
    """Change the source of one of our functions or methods."""
    function = getattr(owner, name)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(right) == 1
    scope = {}
    exec(source.replace(right, wrong), function.__globals__, scope)
    monkeypatch.setattr(owner, name, scope[name])
