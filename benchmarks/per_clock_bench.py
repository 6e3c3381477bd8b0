"""The reference of cosim_speed.py: a cocotb bench that wakes Python on every clock.

It is as lean as such a bench gets: one coroutine, one trigger a cycle, and no checks of the rules.
"""

import json
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge


def read_words(name: str) -> list[int]:
    return [int(line, 16) for line in Path(name).read_text().split()]


@cocotb.test()
async def core_matches_vectors(core: Any) -> None:
    stall, draw = json.loads(Path("plan.json").read_text())["stall"], random.Random(0).random
    given, expected = read_words("input.hex"), read_words("expected.hex")
    s_valid, s_ready, s_data = core.s_axis_tvalid, core.s_axis_tready, core.s_axis_tdata
    m_valid, m_ready, m_data = core.m_axis_tvalid, core.m_axis_tready, core.m_axis_tdata
    s_last, s_user, m_last = core.s_axis_tlast, core.s_axis_tuser, core.m_axis_tlast
    s_width, m_width, edge = len(s_data), len(m_data), RisingEdge(core.clk)

    core.rst.value, s_valid.value, m_ready.value = 1, 0, 0
    Clock(core.clk, 10, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(core.clk, 2)
    core.rst.value = 0
    sent = received = cycles = 0
    valid = ready = False
    while received < len(expected):
        await edge
        cycles += 1
        if ready and m_valid.value:
            assert int(m_last.value) << m_width | int(m_data.value) == expected[received]
            received += 1
        if not valid or s_ready.value:
            s_valid.value = valid = sent < len(given) and draw() >= stall
            if valid:
                rest, s_data.value = divmod(given[sent], 1 << s_width)
                s_user.value, s_last.value = divmod(rest, 2)
                sent += 1
        m_ready.value = ready = draw() >= stall
    Path("cycles.txt").write_text(str(cycles))
