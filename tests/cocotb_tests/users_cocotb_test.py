"""A cocotb test as a user would write it. test_testbench.py runs it."""

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from goldcell.testbench import Driver, Scoreboard, check_resets, load_vectors


@cocotb.test()
async def matches_the_model(dut):
    vectors = load_vectors("vectors")
    driver, scoreboard = Driver(vectors, dut, dut.clk), Scoreboard(vectors)
    Clock(dut.clk, 10, "ns").start()
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    cocotb.start_soon(driver.send())
    await scoreboard.watch(dut, dut.clk, time_out=200)
    scoreboard.check()
    await check_resets(vectors, dut, dut.clk, dut.rst, sources=["core.v"], sink={"time_out": 200})
