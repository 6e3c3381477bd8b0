"""Play a recording into t-receiver's RTL at an ADC's pace, and compare each stage with the model.

The bench of `cosim` offers words as fast as a core takes them, so it cannot show a backlog.
"""

import subprocess
from typing import NamedTuple

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.base.streams import Stream
from goldcell.vectors.sets.packing import hex_bytes

CORE = find_core("t-receiver")
CONFIG = CORE.config()
TAPPED = list(CONFIG.stages)[:-1]
LEVELS = (
    "locked",
    "fft",
    "guard",
    "modulation",
    "rate",
    "inverted",
    "carrier_offset",
    "clock_offset",
)

_MAIN = """#include "Vbench.h"
int main(int argc, char** argv) {
  Verilated::commandArgs(argc, argv);
  Vbench bench;
  while (!Verilated::gotFinish()) { bench.clk = !bench.clk; bench.eval(); }
  bench.final();
}
"""
# 64/7 MHz and 100 ppm, at a clock of 75 MHz.
_BENCH = """module bench (input wire clk);
  localparam integer PACE = 127840, WHOLE = 1 << 20;
  reg [3:0] age = 0;
  reg [32:0] word, next_word;
  reg has_word = 0, ready = 1, offers = 1;
  wire rst = age != 15, takes, valid, last;
  wire [7:0] data; wire [4:0] user;
  integer in, out, levels, stalls, phase = 0, backlog = 0, most = 0, idle = 0, pause = 0;
  goldcell_t_receiver core (.clk(clk), .rst(rst),
    .s_axis_tdata(word[31:0]), .s_axis_tlast(word[32]), .s_axis_tvalid(has_word),
    .s_axis_tready(takes), .m_axis_tdata(data), .m_axis_tuser(user), .m_axis_tlast(last),
    .m_axis_tvalid(valid), .m_axis_tready(ready));
  initial begin
    in = $fopen("input.hex", "r"); out = $fopen("descrambler.hex", "w");
    levels = $fopen("levels.txt", "w"); stalls = $test$plusargs("stalls");
  end
  wire loads = !rst && (!has_word || takes) && (stalls != 0 ? offers : backlog > 0);
  wire arrives = phase + PACE >= WHOLE;
  reg was_locked = 0, was_last = 0;
  always @(posedge clk) if (rst) age <= age + 1; else begin
    phase <= (phase + PACE) % WHOLE;
    backlog <= backlog + 32'(arrives) - 32'(loads);
    if (backlog > most) most <= backlog;
    if (takes) has_word <= 0;
    if (loads && idle == 0) begin
      if ($fscanf(in, "%h", next_word) == 1) {has_word, word} <= {1'b1, next_word}; else idle <= 1;
    end
    if (has_word && takes && word[32] && !was_last) begin was_last <= 1; $display("%0d", most); end
    if (stalls != 0) begin
      pause <= pause > 0 ? pause - 1 : ($urandom % 150000 == 0 ? $urandom % 40000 : 0);
      {ready, offers} <= {pause == 0 && $urandom % 4 != 0, $urandom % 4 != 0};
    end
    if (valid && ready) $fdisplay(out, "%h", {user, last, data});
    if (idle > 0) idle <= valid ? 1 : idle + 1;
    if (idle == 400000) $finish;
    was_locked <= core.status_locked;
    if (core.status_locked && !was_locked) $fdisplay(levels, LEVELS);
  end
  TAPS
endmodule
"""


class Played(NamedTuple):
    packets: int
    backlog: int
    """The most samples that waited, up to the first recording's end."""


def build(folder):
    taps = (
        f'integer {x}_file; initial {x}_file = $fopen("{x}.hex", "w");\n'
        f"always @(posedge clk) if (!rst && core.tap_{x}_moves) "
        f'$fdisplay({x}_file, "%h", core.tap_{x});'
        for x in TAPPED
    )
    levels = ", ".join(['"' + "%0d " * len(LEVELS) + '"', *(f"core.status_{x}" for x in LEVELS)])
    (folder / "bench.sv").write_text(
        _BENCH.replace("TAPS", "\n".join(taps)).replace("LEVELS", levels)
    )
    (folder / "main.cpp").write_text(_MAIN)
    files = goldcell.write_verilog(CORE.name, out=folder / "rtl").files
    options = "--cc --exe --build -O3 -Wno-lint --x-initial unique --top-module bench"
    command = ["verilator", *options.split(), "-MAKEFLAGS", "OPT_FAST=-O1"]
    command += ["bench.sv", "main.cpp", files[0]]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def play(folder, samples, stalls):
    """``samples`` are raw, or a stream of the port."""
    is_raw = not isinstance(samples, Stream)
    given = CORE.to_stream(CONFIG, {"samples": samples})[0] if is_raw else samples
    (folder / "input.hex").write_bytes(hex_bytes(CONFIG.input_layout, given))
    command = ["obj_dir/Vbench", "+verilator+rand+reset+2", *["+stalls"] * stalls]
    said = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    taps = CORE.model(CONFIG, given).taps
    for stage, ports in CONFIG.ports.items():
        wanted = hex_bytes(ports.gives, taps[stage]) if taps[stage].words else b""
        got = (folder / f"{stage}.hex").read_bytes()
        is_equal = got == wanted  # pytest would print both
        assert is_equal, f"{stage}: {len(got):,} bytes for {len(wanted):,}"
    user = taps["synchroniser"].user
    locks = [n for n in range(1, len(user["locked"])) if user["locked"][n] > user["locked"][n - 1]]
    widths = {port.name: width for port, width in CONFIG.status_widths.items()}
    wanted = [str(user[name][n] % (1 << widths[name])) for n in locks for name in LEVELS]
    assert (folder / "levels.txt").read_text().split() == wanted
    return Played(len(taps["descrambler"].lengths), int(said.split()[0]))
