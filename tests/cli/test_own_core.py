import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import goldcell
from goldcell import cores
from goldcell.vectors.sets.manifest import content_hash

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_core.py"


@pytest.fixture(autouse=True)
def own_file(workplace, monkeypatch):
    monkeypatch.setattr(cores, "_OWN", {})
    shutil.copy(EXAMPLE, "mine.py")


def change(old, new):
    """Gives the line of the change."""
    text = EXAMPLE.read_text()
    assert text.count(old) == 1
    Path("mine.py").write_text(text.replace(old, new))
    return text[: text.index(old)].count("\n") + 1


def test_the_example_passes_the_main_job(cli):
    result = cli.json("run ./mine.py shift=1 --sim icarus --out out")
    assert (result["core"], result["passed"], result["cosim"]["words"]) == ("magnitude", True, 1036)
    assert result["area"]["flip_flops"] == 10
    cores._OWN.clear()
    assert cli.json("check out out/expected.hex")["passed"]
    assert cli.json("cosim mine.py --vectors out --sim icarus")["passed"]


def test_a_fault_in_the_component_fails_with_a_command_that_repeats_it(cli):
    change("Mux(i > q, q, i) >>", "Mux(i > q, q, q) >>")
    replay = cli.json("cosim mine.py --sim icarus --words 20", status=1)["replay"]
    cores._OWN.clear()
    cli(replay.removeprefix("goldcell "), status=1)


def test_the_other_commands_take_it(cli):
    assert cli.json("cores mine.py shift=3")["config"] == {"shift": 3}
    assert cli.json("verilog mine.py --out rtl")["top"] == "goldcell_magnitude"
    Path("cells.csv").write_text("I;Q\n-128;8\n3;4\n")
    cli("model mine.py --in cells.csv --out answer.npz")
    assert np.load("answer.npz")["magnitude"].tolist() == [130, 4]
    for text, cause in (("1.5,0", "raw integers"), ("128,0", "outside fxp-s8/0")):
        Path("cells.csv").write_text(f"i,q\n{text}\n")
        cli.refuses("model mine.py --in cells.csv --out answer.npz", cause)
    narrow = {"i": np.array([-128], np.int8), "q": np.array([-128], np.int8)}
    assert goldcell.model(Path("mine.py"), narrow).arrays["magnitude"].tolist() == [160]


def test_what_the_file_prints_stays_out_of_the_json(cli):
    change("    magnitude = np", "    print(i)\n    magnitude = np")
    assert cli.json("vectors mine.py --out set")["words"] == 1036


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import numpy as np", "import nump", "ModuleNotFoundError"),
        ("import numpy as np", "raise SystemExit(0)", "SystemExit"),
        ("def model(config, stream):", "def model(config, stream)", "SyntaxError"),
        ('stream.data["i"]', 'stream.data["x"]', "KeyError"),
        ("own.Format(8, signed=False)", "own.Format(99)", "1 to 63 bits"),
        ("corners = [-128,", "corners = [1 // 0,", "ZeroDivisionError"),
        ("self.s_axis_tlast)", "self.s_axis_last)", "AttributeError"),
    ],
)
def test_an_error_is_one_line_with_its_place(cli, old, new, cause):
    cli.refuses("cosim mine.py --sim icarus", f"'mine.py', line {change(old, new)}: ", cause)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("CORE = ", "core = ", "must set CORE"),
        ('name="magnitude"', 'name="demapper"', "rename yours"),
        ('name="magnitude"', 'name="a b"', "small letters"),
        ('Field("magnitude"', 'Field("a;b"', "field named 'a;b'"),
        ("@dataclass(frozen=True, kw_only=True)", "", "@dataclass"),
        ('{"magnitude": magnitude}', '{"magnitude": 2 * magnitude}', "outside fxp-u8/0"),
        ('own.Stream({"magnitude": magnitude}, stream.lengths)', "magnitude", "must return Stream"),
        ("def output_layout", "def layout", "output_layout"),
        ("    @property\n    def input_layout", "    def input_layout", "property"),
    ],
)
def test_a_file_that_breaks_the_rules_is_refused(cli, old, new, cause):
    change(old, new)
    cli.refuses("vectors mine.py --out set", "'mine.py'", cause)


def test_a_vector_set_cannot_make_goldcell_run_a_file(cli):
    cli("vectors mine.py --out set")
    cores._OWN.clear()
    for name in ("mine.py", "magnitude.py", "set/magnitude.py"):
        Path(name).write_text("open('ran', 'w').close()\n")
    Path("wrong.hex").write_text("000\n" * 1036)
    cli("check set wrong.hex", status=1)
    cli.refuses("cosim --vectors set", "magnitude")
    manifest = json.loads(Path("set/manifest.json").read_text()) | {"core": "mine.py"}
    Path("set/manifest.json").write_text(json.dumps(manifest | {"sha256": content_hash(manifest)}))
    cli.refuses("check set wrong.hex", "not a plain name")
    cli.refuses("cosim --vectors set", "not a plain name")
    assert not Path("ran").exists()


def test_a_file_that_the_core_leaves_open_is_flushed_at_exit():
    opened = 'class Log:\n    file = open("log.txt", "w")\n\n\n'
    head = "def model(config, stream):\n"
    change(head, f'{opened}{head}    Log.file.write("called")\n')
    subprocess.run(["goldcell", "vectors", "mine.py", "--out", "out"], check=True)
    assert Path("log.txt").read_text().startswith("called")
