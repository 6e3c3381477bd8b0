"""Sets that an earlier release stored, after the arithmetic of their cores has changed."""

import json
import lzma
import shlex
import shutil
from dataclasses import replace
from importlib import import_module

import pytest
from support.paths import DATA

import goldcell
from goldcell.cli import main
from goldcell.cores import find_core
from goldcell.errors import InputError
from goldcell.vectors.sets.vector_set import load_vector_set

STORED = DATA / "stored"
CORES = ["demapper", "t-descrambler"]


@pytest.fixture(autouse=True)
def _later_arithmetic(monkeypatch):
    """Every word of these models is other than the stored one, so none may take part."""
    for name in CORES:
        module = import_module(f"goldcell.cores.{name.replace('-', '_')}")

        def model(config, stream, core=module.CORE):
            result = core.model(config, stream)
            data = {field: (x == 0).astype(x.dtype) for field, x in result.output.data.items()}
            return replace(result, output=replace(result.output, data=data))

        monkeypatch.setattr(module, "CORE", replace(module.CORE, model=model, revision=99))


def old_verilog(core, folder):
    (path := folder / "old.v").write_bytes(
        lzma.decompress((STORED / core / "old.v.xz").read_bytes())
    )
    return path


@pytest.mark.parametrize("core", CORES)
def test_an_old_set_passes_the_verilog_of_its_time(core, tmp_path):
    assert load_vector_set(STORED / core).revision == 1
    dut = old_verilog(core, tmp_path)
    verdict = goldcell.cosim(vectors=STORED / core, dut=dut, top="old", sim="icarus")
    assert verdict.passed
    assert verdict.warnings == []


@pytest.mark.parametrize("core", CORES)
def test_an_old_set_judges_an_output_file(core, tmp_path):
    assert goldcell.check(STORED / core, STORED / core / "expected.hex").passed
    words = (STORED / core / "expected.hex").read_text().split()
    words[5] = f"{int(words[5], 16) ^ 1:0{len(words[5])}x}"
    (tmp_path / "out.hex").write_text("\n".join(words))
    result = goldcell.check(STORED / core, tmp_path / "out.hex")
    assert (result.passed, result.mismatches) == (False, 1)
    assert any("revision 1 of" in note for note in result.notes)


def test_frames_that_a_port_map_leaves_out_take_the_stored_answers(tmp_path):
    dut, ports = old_verilog("demapper", tmp_path), tmp_path / "ports.toml"
    goldcell.draft_ports("demapper", out=ports, dut=dut, top="old", modulation="qpsk")
    ports.write_text(ports.read_text().replace("[input]", "[input]\nmin_frame_words = 3"))
    verdict = goldcell.cosim(
        vectors=STORED / "demapper", dut=dut, top="old", ports=ports, sim="icarus"
    )
    assert verdict.passed
    assert any("shorter than min_frame_words" in note for note in verdict.notes)


@pytest.mark.parametrize("replay", [goldcell.cosim, goldcell.coverage])
def test_a_replay_into_our_rtl_is_refused(replay):
    with pytest.raises(InputError, match=r"revision 1 of demapper.*revision 99.*goldcell vectors"):
        replay(vectors=STORED / "demapper")


def test_the_command_in_the_refusal_makes_the_set_anew(tmp_path):
    folder = tmp_path / "my vectors"
    shutil.copytree(STORED / "demapper", folder)
    with pytest.raises(InputError) as refusal:
        goldcell.cosim(vectors=folder)
    assert main(shlex.split(str(refusal.value).partition("with: goldcell ")[2])) == 0
    anew = tmp_path / "my vectors-r99"
    assert json.loads((anew / "manifest.json").read_text())["revision"] == 99
    assert load_vector_set(anew).config["modulation"] == "qpsk"


@pytest.mark.parametrize("name", ["t-backend", "t2-backend"])
def test_a_chain_has_another_revision_when_any_stage_has(name):
    chain = find_core(name)
    assert len(chain.stages) == len(chain.config().stages)
    for changed in chain.stages:
        stages = [replace(s, revision=s.revision + (s is changed)) for s in chain.stages]
        assert replace(chain, stages=stages).total_revision == chain.total_revision + 1
