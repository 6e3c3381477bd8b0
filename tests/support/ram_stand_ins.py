"""Stand-ins for RAM macros, which know nothing of a RAM module but its name and its ports."""

import re

RAM = re.compile(r"^module (\w+_ram_(\d+)x(\d+)\w*) \((.*?)\);.*?^endmodule", re.M | re.S)


def with_stand_ins(verilog, collides="write_enable && write_address == {read}_address"):
    """Each word starts as X, and a read of the address that the same clock writes gives X."""

    def stand_in(ram):
        name, words, width, ports = ram.groups()
        reads = "".join(
            f"    if ({read}_enable) {read}_data <= "
            f"{collides.format(read=read)} ? {width}'bx : cells[{read}_address];\n"
            for read in re.findall(r"(read\d*)_data", ports)
        )
        return (
            f"module {name} ({ports});\n  reg [{int(width) - 1}:0] cells [0:{int(words) - 1}];\n"
            f"  always @(posedge clk) begin\n{reads}"
            "    if (write_enable) cells[write_address] <= write_data;\n  end\nendmodule"
        )

    replaced = RAM.sub(stand_in, verilog)
    assert not re.search(r"\bmemory \[", re.sub("//.*", "", replaced)), "a RAM is not replaced"
    return replaced
