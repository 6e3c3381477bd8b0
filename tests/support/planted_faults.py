"""Faults that designers really make, each a small edit of a right core."""

from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
VERILOG, VHDL = HERE / "planted/descrambler.v", HERE / "planted/descrambler.vhd"
ENABLED, DEMAPPER = (
    HERE / "planted/enabled.v",
    HERE.parent / "cocotb_tests/mapped/qam16/qam16_llr.v",
)
MAPS = {
    ENABLED: ENABLED.with_suffix(".toml"),
    DEMAPPER: HERE.parent / "cocotb_tests/mapped/equalised.toml",
}


class Fault(NamedTuple):
    right: Path
    edits: dict[str, str]

    def write(self, folder):
        text = self.right.read_text()
        for old, new in self.edits.items():
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        path = folder / self.right.name
        path.write_text(text)
        return path


FAULTS = {
    # It deadlocks with a sink that waits for tvalid, which AXI4-Stream allows.
    "valid_waits_for_ready": Fault(
        VERILOG,
        {
            "wire stalled = full && !m_axis_tready;": "reg asked;\n"
            "  wire stalled = full && !(m_axis_tready && asked);\n"
            "  always @(posedge clk) asked <= !rst && (m_axis_tready || asked && full);",
            "m_axis_tvalid = full;": "m_axis_tvalid = full && asked;",
        },
    ),
    "last_without_valid": Fault(
        VERILOG, {"(take && s_axis_tlast)": "(s_axis_tready && s_axis_tlast)"}
    ),
    # It shows only if a frame's last word is in the skid buffer while other flags are at the input.
    "flags_pass_the_skid_buffer": Fault(
        VERILOG, {"skid_full ? skid_user : s_axis_tuser": "s_axis_tuser"}
    ),
    "stall_outranks_reset": Fault(
        VERILOG,
        {
            "if (rst) full <= 0; else if (!stalled) full": (
                "if (stalled) full <= 1; else if (rst) full <= 0; else full"
            )
        },
    ),
    # A BB frame has up to 7,274 bytes.
    "counter_too_short": Fault(
        VERILOG, {"reg [12:0] place": "reg [11:0] place", " && !(&place)": ""}
    ),
    # It simulates as flip-flops, and is built as latches.
    "clock_level_for_edge": Fault(VHDL, {"rising_edge(clk)": "clk = '1'"}),
    "pulse_ignores_enable": Fault(
        ENABLED, {"if (ce) restart <= din_valid": "restart <= ce && din_valid"}
    ),
    # The magnitude of the most negative input is negative.
    "magnitude_overflows": Fault(
        DEMAPPER, {"lsb = (x<0 ? -x : x) - T;": "lsb = $signed(x[9] ? -x[9:0] : x[9:0]) - T;"}
    ),
    # A normaliser finds no leading one in a weight of 0, so an erased cell counts as a fair one.
    "erased_cell_is_trusted": Fault(
        DEMAPPER, {"{1'b0,sym_csi}": "{1'b0, sym_csi == 0 ? 12'd16 : sym_csi}"}
    ),
    "first_cell_is_stale": Fault(
        DEMAPPER,
        {
            "  always @(posedge aclk) if (!aresetn)": "  reg opening;\n"
            "  always @(posedge aclk) if (!aresetn) opening <= 0;\n"
            "    else if (sym_vld && sym_rdy) opening <= sym_eof;\n"
            "  always @(posedge aclk) if (!aresetn)",
            "    llr_dat <= {": "    if (sym_vld && !opening) llr_dat <= {",
        },
    ),
}
