"""What a killed run leaves, and what a full disk gives."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import goldcell
from goldcell.cocotb_tests import runner
from goldcell.errors import ToolError
from goldcell.runtime import scratch
from goldcell.vectors.io.safe_write import write_json

_WRITER = """
from goldcell.runtime.scratch import scratch_folder
from goldcell.vectors.io.safe_write import growing_files
with growing_files(".", ["a.ts", "b.ts"]), scratch_folder() as folder:
    (folder / "log.txt").write_text("half done")
    print(flush=True)
    input()
"""


def test_the_next_run_clears_what_a_killed_one_left_but_not_what_a_live_one_holds():
    def left_after_a_run():
        write_json("other.json", {"format": "x"})
        with scratch.scratch_folder():
            pass
        return len(list(Path().glob(".goldcell-*"))), len(os.listdir(tempfile.gettempdir()))

    Path(".goldcell-notes.tmp").write_text("the user's")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _WRITER], **pipes) as writer:
        writer.stdout.readline()
        assert left_after_a_run() == (3, 1)
        writer.kill()
    assert left_after_a_run() == (1, 0)


@pytest.fixture
def fill_disk(monkeypatch):
    """After the call, each new file is /dev/full."""
    return lambda: monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda dir: open("/dev/full", "wb")
    )


@pytest.mark.parametrize("disk_stays_full", [True, False])
def test_a_record_that_a_full_disk_cut_short_is_no_verdict(monkeypatch, fill_disk, disk_stays_full):
    simulate = runner.simulate

    def on_a_full_disk(command, folder, *rest):
        if disk_stays_full:
            fill_disk()
        outcome = simulate(command, folder, *rest)
        os.truncate(folder / "actual.hex", 100)
        return outcome

    monkeypatch.setattr(runner, "simulate", on_a_full_disk)
    with pytest.raises(
        ToolError, match=os.strerror(errno.ENOSPC) if disk_stays_full else "disk full"
    ):
        goldcell.cosim("t-descrambler", words=300, sim="icarus")


def test_nothing_that_a_tool_made_on_a_full_disk_is_used_or_kept(fill_disk, tmp_path):
    fill_disk()
    Path("top.v").write_text("module top(input a, output y); assign y = ~a; endmodule")
    with pytest.raises(ToolError, match="No space left"):
        goldcell.area(dut="top.v", top="top")
    assert not list((tmp_path / "results").rglob("*.json"))
