"""What the first release wrote still opens, and what its manual names is still there."""

import inspect
import json
import lzma
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from support.paths import DATA

import goldcell
from goldcell.cli import main
from goldcell.vectors.sets.vector_set import load_vector_set

FORMATS = DATA / "stored" / "formats"
SURFACE = json.loads((DATA / "stored" / "surface.json").read_text())
COMMANDS = (FORMATS / "commands.txt").read_text().splitlines()
# Their keys are names of registers and stages, which the manual does not promise.
NAMED_BY_DATA = ("/blocks", "/seconds_by_stage")


@pytest.fixture(autouse=True)
def _stored(workplace):
    shutil.copytree(FORMATS, ".", dirs_exist_ok=True)


def read(path):
    return json.loads(Path(path).read_text())


def fields(value, path=""):
    """The path of every field that has a value."""
    if isinstance(value, dict) and path.endswith(NAMED_BY_DATA):
        return {path}
    if isinstance(value, dict):
        return {found for name, item in value.items() for found in fields(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {path}.union(*(fields(item, path) for item in value))
    return set() if value is None else {path}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[-1])
def test_a_command_replaces_its_old_output_and_keeps_every_field(cli, command):
    if command.startswith("rx"):
        packets = lzma.decompress((DATA / "signals" / "pattern.ts.xz").read_bytes())
        Path("../in.ts").write_bytes(packets[: 400 * 188])
        cli("tx ../in.ts ../air.cs8 standard=dvb-t fft=2k modulation=qpsk")
    out = Path(command.split()[-1])
    (document,) = [out] if out.is_file() else out.glob("[!.]*.json")
    old = read(document)
    cli(command)
    assert read(document)["format"] == old["format"]
    assert fields(old) - fields(read(document)) == set()


def test_a_config_file(cli):
    config = cli.json("cores demapper --config config.toml")["config"]
    assert (config["modulation"], config["llr_bits"]) == ("16qam", 5)


@pytest.mark.parametrize(("folder", "key"), [("metric", "metric"), ("trained", "trained_on")])
def test_a_manifest_holds_a_metric_or_subsets_without_their_file(cli, folder, key):
    Path("own_metric.py").unlink()
    Path("subsets.json").unlink()
    old = read(f"{folder}/manifest.json")
    cli(f"vectors {old['core']} --config {folder}/manifest.json --words 20 --out again")
    assert read("again/manifest.json")["config"][key] == old["config"][key]
    assert load_vector_set(folder).core == old["core"]
    cli(f"check {folder} {folder}/expected.hex")


def test_a_links_result_is_drawn_and_gives_a_plan_its_margin(cli):
    link = "standard=dvb-t fft=2k modulation=qpsk rate=1/2 --cn 9 --frames 1 --workers 1"
    cli(f"ber {link} --plot both.svg --overlay ber/ber.json")
    cli(f"ber {link} --plot one.svg")
    assert Path("both.svg").read_text().count("<path") > Path("one.svg").read_text().count("<path")
    Path("sfn.toml").write_text(Path("sfn.toml").read_text().replace("margin_db = 20", ""))
    plan = cli.json("sfn sfn.toml standard=dvb-t fft=8k guard=1/32 margin_from=ber")
    assert plan["margin_db"] == pytest.approx(read("ber/ber.json")["required_cn_db"], abs=0.01)


def test_a_snapshot_in_a_config(cli):
    config = read("snapshot/ber.json")["config"]
    assert config["snapshot"]["format"] == "goldcell-snapshot"
    Path("snapshot.csv").unlink()
    Path("link.json").write_text(json.dumps(config))
    result = cli.json("ber --config link.json --cn 20 --frames 1 --workers 1")
    assert result["config"]["snapshot"] == config["snapshot"]


def test_a_port_map(cli):
    dut = "--dut plain_demapper.v --top plain_demapper --ports ports.toml"
    assert cli.json(f"cosim t-demapper modulation=16qam {dut} --sim icarus --words 4000")["passed"]


def test_a_users_own_core(cli):
    assert cli.json("cosim own_core.py shift=1 --sim icarus --words 50")["passed"]


@pytest.mark.parametrize(("command", "options"), SURFACE["options"].items())
def test_no_option_is_gone(capfd, command, options):
    assert main([command, "--help"]) == 0
    assert set(options.split()) <= set(capfd.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize(("core", "keys"), SURFACE["keys"].items(), ids=list(SURFACE["keys"]))
def test_no_key_is_gone(core, keys):
    assert set(keys.split()) <= set(goldcell.describe_core(core).to_json()["keys"])


@pytest.mark.parametrize(("name", "arguments"), SURFACE["functions"].items())
def test_no_argument_is_gone(name, arguments):
    assert set(arguments.split()) <= set(inspect.signature(getattr(goldcell, name)).parameters)


@pytest.mark.parametrize(("module", "names"), SURFACE["imports"].items())
def test_no_import_is_gone(module, names):
    assert [name for name in names.split() if not hasattr(import_module(module), name)] == []
