import json
import os
import re
import tempfile

import pytest

from goldcell.errors import InputError, ToolError
from goldcell.synth import flows


def nands(width):
    bits = f"[{width}-1:0]"
    return f"module top(input {bits} a, b, output {bits} y); assign y = ~(a & b); endmodule"


def test_a_report_states_its_script_and_tools_and_no_path(measure):
    report = measure(nands(2)).to_json()
    assert any(line.startswith("abc -liberty") for line in report["script"])
    assert re.match(r"\d+\.\d+", report["tools"]["yosys"])
    assert not re.search(r"/\w+/", json.dumps(report))


def test_file_names_are_only_text(measure):
    assert measure(nands(2), name='-my "odd" name; #1 *.v').gates == 2


def test_the_temporary_folder_may_have_spaces(measure, tmp_path, monkeypatch):
    (tmp_path / "my temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "my temp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert measure(nands(2)).gates == 2


def test_a_file_from_a_windows_editor(measure):
    assert measure(f"\ufeff{nands(2)}\r\n").gates == 2


def test_a_pipe_is_refused_rather_than_waited_for(measure, tmp_path):
    os.mkfifo(tmp_path / "cells.lib")
    with pytest.raises(InputError, match="not a plain file"):
        measure(nands(2), liberty=tmp_path / "cells.lib")


def test_system_verilog_is_read_by_its_suffix(measure):
    verilog = "module top(input logic a, b, output logic y); always_comb y = ~(a & b); endmodule"
    assert measure(verilog, name="design.sv").gates == 1


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"top": "top; stat"}, "identifier"),
        ({"top": "other"}, "other"),
        ({"target": "asic"}, "asic"),
        ({"route": True}, "ecp5"),
        ({"target": "ecp5", "device": "25f"}, "give --route too"),
        ({"target": "ecp5", "route": True, "device": "12f"}, "unknown device"),
        ({"target": "ecp5", "liberty": "cells.lib"}, "Liberty"),
        ({"liberty": "absent.lib"}, "absent.lib"),
        ({"name": "design.vhd"}, "VHDL"),
    ],
)
def test_bad_options_are_named(measure, options, named):
    with pytest.raises(InputError, match=named):
        measure(nands(2), **options)


def test_a_syntax_error_names_the_users_file_and_line(measure):
    with pytest.raises(InputError, match=r"mine\.v:2"):
        measure("module top;\nassign = ;\nendmodule", name="mine.v")


def test_missing_yosys_is_a_tool_error(measure, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="yosys is not on PATH"):
        measure(nands(2))


def test_the_cache_goes_by_content(measure, monkeypatch):
    runs = []
    run_flow = flows._run_flow
    monkeypatch.setattr(flows, "_run_flow", lambda *given: runs.append(1) or run_flow(*given))
    assert measure(nands(2)) == measure(nands(2), name="renamed.v")
    assert len(runs) == 1
    assert measure(nands(3)).gates == 3


def test_a_damaged_or_unwritable_cache_changes_no_result(measure, tmp_path, monkeypatch):
    first = measure(nands(2))
    (entry,) = (tmp_path / "cache").rglob("*.json")
    entry.write_text('{"gates": 1')
    assert measure(nands(2)) == first
    monkeypatch.setenv("GOLDCELL_CACHE", str(entry))
    assert measure(nands(2)) == first


def test_an_include_is_followed_and_a_change_in_it_is_seen(measure, tmp_path):
    for width in (2, 5):
        (tmp_path / "my sizes.vh").write_text(f"`define WIDTH {width}\n")
        assert measure('`include "my sizes.vh"\n' + nands("`WIDTH")).gates == width


@pytest.mark.parametrize("argument", ['"rom.hex"', "IMAGE"])
def test_a_memory_image_is_followed_and_a_change_in_it_is_seen(measure, tmp_path, argument):
    rom = f"""module top #(parameter IMAGE = "rom.hex") (input [1:0] a, output y);
        reg rom [0:3]; initial $readmemh({argument}, rom); assign y = rom[a]; endmodule"""
    for image, gates in (("1 1 1 0", 1), ("0 1 1 0", 2.5)):
        (tmp_path / "rom.hex").write_text(image)
        assert measure(rom).gates == gates
