from pathlib import Path

import numpy as np
import pytest

from goldcell.api import run as main_job
from goldcell.api import write_vectors as golden


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "command"),
        ("vector demapper", "'vectors'"),
        ("--json", "--json"),
        ("cores demaper", "'demapper'"),
        ("cores demapper modulaton=qpsk", "'modulation'"),
        ("cores demapper modulation=9psk", "9psk"),
        ("cores demapper 'modulation=9\npsk'", "modulation"),
        ("cores demapper llr_bits=nan", "llr_bits"),
        ("cores demapper llr_bits=5 llr-bits=6", "twice"),
        ("cores demapper llr_bits=", "key=value"),
        ("cores demapper llr_bits 5", "llr_bits"),
        ("cores demapper core=x", "core"),
        ("cores llr_bits=5", "name it"),
        ("cores demapper --config absent.toml", "absent.toml"),
        ("cores demapper --verbose", "--verbose"),
        ("doctor yosys", "yosys"),
        ("doctor a=b", "a=b"),
        ("vectors --out v", "core"),
        ("vectors demapper", "--out"),
        ("vectors demapper --out", "--out"),
        ("vectors demapper --out ''", "--out"),
        ("vectors demapper --out v seed=2", "--seed"),
        ("vectors demapper --out v progress=1", "progress"),
        ("vectors demapper --out v --seed -1", "seed"),
        ("vectors demapper --out v --seed 1.5", "seed"),
        ("vectors demapper --out v --words 0", "words"),
        ("vectors demapper --out v --words 1e9", "10000000"),
        ("vectors demapper --out v --words 5 --in x.npz", "--words"),
        ("vectors demapper --out v --in absent.npz", "absent.npz"),
        ("model demapper --out o.npz", "--in"),
        ("model demapper --in x.npz --out o.csv", ".npz"),
        ("verilog demapper --out v --top '1 x'", "--top"),
        ("verilog t2-encoder --out v", "no RTL"),
        ("run t2-encoder --out v", "no RTL"),
        ("cosim t2-encoder", "no RTL"),
        ("area t2-encoder", "no RTL"),
        ("run demapper --out v rate=9/10", "rate"),
        ("cosim", "core"),
        ("cosim demapper --sim questa", "questa"),
        ("cosim demapper --stall 1", "stall"),
        ("cosim demapper --waves w.txt", ".vcd"),
        ("cosim demapper --dut absent.v --top x", "absent.v"),
        ("cosim --vectors absent", "absent"),
        ("cosim --vectors v --words 5", "--words"),
        ("area", "--dut"),
        ("area demapper --dut x.v --top x", "only one"),
        ("area demapper --target asic", "asic"),
        ("area demapper --target ice40 --route", "ecp5"),
        ("area demapper --liberty absent.lib", "absent.lib"),
        ("subsets --out s.json channel=tu6", "tu6"),
        ("subsets demapper --out s.json", "demapper"),
        ("ber --cn 3 --sweep antennas=1,2 --sweep miso=true", "--sweep is given twice"),
        ("ber --cn -3 rate=1/2 --cn=4", "--cn is given twice"),
        ("vectors demapper --out v --out w", "--out is given twice"),
        ("model demapper --in a.npz --in b.npz --out o.npz", "--in is given twice"),
        ("cores demapper --config a.toml --config b.toml", "--config is given twice"),
    ],
)
def test_bad_input_is_one_line_that_names_it(cli, line, named):
    cli.refuses(line, named)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"y": [1, np.nan]}, "NaN"),
        ({"h": [1, 1, 1]}, "shape"),
        ({"noise_var": 0}, "noise_var"),
        ({"y": np.array([1, None])}, "pickled"),
    ],
)
def test_bad_arrays_are_one_line(cli, changes, named):
    np.savez("in.npz", **{"y": [1, 1], "h": 1, "noise_var": 1} | changes)
    cli.refuses("model demapper modulation=qpsk rotation=false --in in.npz --out o.npz", named)


@pytest.fixture
def no_long_work(monkeypatch):
    for module in (golden, main_job):
        monkeypatch.setattr(module, "make_vectors", None)
    monkeypatch.setattr("goldcell.api.write_verilog.Rtl.text", None)
    monkeypatch.setattr("goldcell.api.write_subsets.train_subsets", None)


@pytest.mark.usefixtures("no_long_work")
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("run add-offset --out .", "report.json"),
        ("vectors add-offset --out .", "input.hex"),
        ("vectors add-offset --out mine/below", "mine"),
        ("verilog add-offset --out .", "goldcell_add_offset.v"),
        ("model add-offset --in mine.npz --out mine.npz", "mine.npz"),
        ("cosim add-offset --waves mine.vcd", "mine.vcd"),
        ("subsets --out mine.json", "mine.json"),
    ],
)
def test_a_users_file_is_kept_and_no_work_is_wasted(cli, line, name):
    Path(name).write_text("mine")
    cli.refuses(line, name)
    assert Path(name).read_text() == "mine"


@pytest.mark.usefixtures("no_long_work", "no_tools")
@pytest.mark.parametrize(
    ("line", "tool"),
    [
        ("run add-offset --out v", "yosys"),
        ("verilog add-offset --out v --measure", "verilator"),
        ("area add-offset", "yosys"),
        ("area --dut x.v --top x", "yosys"),
        ("cosim add-offset --dut x.v --top x", "verilator"),
        ("cosim add-offset --dut x.v --top x --sim icarus", "iverilog"),
    ],
)
def test_a_missing_tool_is_named_before_any_work(cli, line, tool):
    Path("x.v").write_text("module x; endmodule")
    cli.refuses(line, tool, "./run")


def test_a_fault_of_ours_is_one_line_too(cli, monkeypatch):
    monkeypatch.setattr(golden, "make_vectors", lambda *given: 1 / 0)
    (line,) = cli("vectors add-offset --out v", status=2).err.splitlines()
    assert "ZeroDivisionError" in line
    monkeypatch.setenv("GOLDCELL_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        cli("vectors add-offset --out v")
