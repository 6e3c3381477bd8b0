"""What surrounds a verdict: bad input, tools, the cache, paths and waveforms."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.running_sum import SOURCE, TOP, planted, vectors

from goldcell.cocotb_tests.runner import cosimulate
from goldcell.cocotb_tests.waves import waves_format
from goldcell.errors import InputError, ToolError

VECTORS = vectors()
SLOW = pytest.mark.slow
SLOW_VERILATOR = pytest.param("verilator", marks=SLOW)
WRONG_TLAST = {"= last;": "= !last;"}


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reg full, last;": "reg full last;"}, r"does not compile on .*my core\.v:20"),
        ({"input rst,": "input reset,", "if (rst)": "if (reset)"}, "has no port rst$"),
        ({"module running_sum": "module other"}, r"no module running_sum in .*my core\.v$"),
        ({"// more logic": '`include "more.vh"'}, r"does not compile.*more\.vh"),
    ],
)
def test_a_core_that_cannot_be_built_gets_one_line(tmp_path, sim, changes, message):
    with pytest.raises(InputError, match=message) as caught:
        cosimulate(VECTORS, planted(tmp_path, changes, "my core.v"), TOP, sim=sim)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("sim", ["icarus", SLOW_VERILATOR])
def test_a_port_that_is_too_wide_is_refused_though_its_low_bits_match(tmp_path, sim):
    sources = planted(tmp_path, {"output [31:0]": "output [39:0]"})
    with pytest.raises(InputError, match=r"m_axis_tdata of .* has 40 bits, but .* need 32"):
        cosimulate(VECTORS, sources, TOP, sim=sim)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sim": "verilater"}, "did you mean 'verilator'"),
        ({"stall": 1}, "stall must be"),
        ({"stall": float("nan")}, "stall must be"),
        ({"seed": -1}, "seed must be"),
        ({"top": "a; b"}, "plain Verilog name"),
        ({"top": "goldcell_bench"}, "name of the bench"),
        ({"sources": []}, "no Verilog file"),
        ({"sources": ["absent.v"]}, "cannot read 'absent.v'"),
        ({"waves": "waves.txt"}, r"\.vcd or \.fst"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        cosimulate(VECTORS, **({"sources": [SOURCE], "top": TOP} | options))


@pytest.mark.parametrize(("sim", "program"), [("icarus", "iverilog"), ("verilator", "verilator")])
def test_a_missing_simulator_is_named_with_its_remedy(tmp_path, monkeypatch, sim, program):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match=rf"^{program} is not on PATH.*\./run"):
        cosimulate(VECTORS, [SOURCE], TOP, sim=sim)


def test_one_build_serves_any_vectors_until_a_source_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "cache"))

    def built_and_passed(changes, vector_set, **options):
        told, sources = [], planted(tmp_path, changes)
        result = cosimulate(vector_set, sources, TOP, sim="icarus", progress=told.append, **options)
        return told[0].startswith("building"), result.passed

    assert built_and_passed({}, VECTORS) == (True, True)
    assert built_and_passed({}, vectors([1]), seed=5, stall=0.9) == (False, True)
    assert built_and_passed(WRONG_TLAST, VECTORS) == (True, False)


@pytest.mark.slow
def test_threads_share_a_cache_and_repeat_exactly(tmp_path, monkeypatch):
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path))
    with ThreadPoolExecutor(3) as pool:
        first, again, other = pool.map(
            lambda seed: cosimulate(VECTORS, [SOURCE], TOP, sim="icarus", seed=seed), [1, 1, 2]
        )
    assert first.passed
    assert first == again
    assert first.cycles != other.cycles


@pytest.mark.parametrize("sim", ["icarus", SLOW_VERILATOR])
@pytest.mark.parametrize("cache", ["cache", pytest.param("core.v/impossible", marks=SLOW)])
def test_awkward_paths_and_settings_outside_pytest(tmp_path, sim, cache):
    home = tmp_path / "a b; 'c' \"$(touch hit)\" `touch hit` #é"
    home.mkdir()
    planted(home, {})
    name = planted(home, {}, "-x; touch hit $y.v")[0].name
    script = (
        "import sys; from support.running_sum import *;"
        "from goldcell.cocotb_tests.runner import cosimulate;"
        f"sys.exit(not cosimulate(vectors(), [sys.argv[1]], TOP, sim={sim!r}).passed)"
    )
    settings = {name: value for name, value in os.environ.items() if "PYTEST" not in name} | {
        "PYTHONPATH": str(SOURCE.parents[1]),
        "GOLDCELL_CACHE": str(home / cache),
        "TMPDIR": str(home),
        "COCOTB_TEST_FILTER": "nothing",
    }
    command = [sys.executable, "-c", script, name]
    done = subprocess.run(command, cwd=home, env=settings, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert {path.name for path in home.iterdir()} <= {"core.v", name, "cache"}


@pytest.mark.parametrize("sim", ["icarus", SLOW_VERILATOR])
@pytest.mark.parametrize("suffix", [".vcd", pytest.param(".fst", marks=SLOW)])
def test_a_failure_leaves_a_waveform(tmp_path, sim, suffix):
    path, sources = tmp_path / "new folder" / f"waves{suffix}", planted(tmp_path, WRONG_TLAST)
    assert cosimulate(VECTORS, sources, TOP, sim=sim, waves=path).fault == "mismatch"
    if suffix == ".vcd":
        assert "next_total" in path.read_text()
        assert path.read_text().count("\n#") > 20
    else:
        assert path.read_bytes()[:9] == bytes(7) + (329).to_bytes(2, "big")  # the header block
    assert waves_format(path) == suffix[1:]
    path.write_text("the user's")
    with pytest.raises(InputError, match="will not overwrite"):
        cosimulate(VECTORS, sources, TOP, sim=sim, waves=path)
