"""A core as an object: its keys, its model, and its errors."""

import dataclasses
import pickle
import time
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from numba.core.event import install_timer
from support.config_stub import STUB, stub_text
from support.paths import CHECKOUT

import goldcell
from goldcell import InputError, configs
from goldcell.api.config_classes import class_name
from goldcell.api.warm_up import timed
from goldcell.cores import core_names, find_core
from goldcell.vectors.sets.vector_set import load_vector_set

pytestmark = pytest.mark.usefixtures("workplace")

QPSK = {"modulation": "qpsk", "rotation": False}
CELLS = {"y": np.array([0.5 - 0.25j]), "h": 1, "noise_var": 0.5}


def test_a_call_takes_arrays_by_name_in_a_dict_or_in_a_file():
    demapper = goldcell.core("demapper", llr_bits=8, **QPSK)
    np.savez("in.npz", **CELLS)
    for result in (demapper(**CELLS), demapper(CELLS), demapper("in.npz")):
        llr = result.arrays["llr"] * result.arrays["llr_step"]
        assert np.allclose(llr, [[2 * 2**0.5, -(2**0.5)]], atol=0.2)
        assert result.config["llr_bits"] == 8
    with pytest.raises(InputError, match="by name, or in one"):
        demapper("in.npz", h=2)


def test_a_class_gives_the_core_that_its_keys_give():
    typed = goldcell.core(configs.DemapperConfig(modulation="64qam", llr_bits=5))
    assert typed.name == "demapper"
    assert typed.config == goldcell.core("demapper", modulation="64-QAM", llr_bits="5").config
    assert typed.replace(llr_bits=4).config == dataclasses.replace(typed.config, llr_bits=4)
    assert pickle.loads(pickle.dumps(typed)).config == pickle.loads(pickle.dumps(typed.config))
    assert "llr_bits: width of an LLR" in configs.DemapperConfig.__doc__
    with pytest.raises(InputError, match="llr_bits must be a whole number"):
        configs.DemapperConfig(llr_bits=50)
    with pytest.raises(InputError, match="give it alone"):
        goldcell.core(typed.config, llr_bits=4)


def test_a_stage_keeps_the_defaults_that_it_has_in_its_chain():
    backend = goldcell.core(configs.T2BackendConfig(decoder={"lanes": 45}))
    assert (backend.config.decoder["lanes"], backend.config.decoder["iterations"]) == (45, 25)
    assert backend.replace(decoder={"iterations": 9}).config.decoder["lanes"] == 45


def test_an_input_names_its_mode_only_if_the_keys_leave_it_open():
    cells = {**CELLS, **QPSK}
    assert goldcell.core("demapper")(cells).config["modulation"] == "qpsk"
    with pytest.raises(InputError, match="modulation=256qam was given"):
        goldcell.core(configs.DemapperConfig(modulation="256qam"))(cells)


@pytest.mark.parametrize("name", core_names())
def test_every_core_has_a_class_with_its_defaults(name):
    typed = goldcell.core(getattr(configs, class_name(name))())
    assert typed.name == name
    assert typed.config.to_keys() == find_core(name).config().to_keys()
    assert goldcell.core(typed.config).config == typed.config


def test_the_types_of_the_classes_are_those_of_the_keys():
    assert STUB.read_text() == stub_text(), "run: python tests/support/config_stub.py"


@pytest.mark.parametrize("name", ["demapper", "rs-decoder", "t-scrambler"])
def test_raw_values_give_the_golden_output(name):
    goldcell.core(name).write_vectors(out="set", words=300)
    stored = load_vector_set(Path("set"))
    given, expected = stored.input, stored.expected
    arrays = goldcell.core(name).raw(**given.data, **given.user, lengths=given.lengths).arrays
    wanted = {**expected.data, **expected.user, "lengths": expected.lengths}
    assert arrays.keys() == wanted.keys()
    assert all(np.array_equal(arrays[field], wanted[field]) for field in wanted)


def test_raw_values_are_not_scaled_or_clipped():
    demapper = goldcell.core("demapper", **QPSK)
    port = {"i": [256], "q": [-128], "gain": [512], "log2_snr": 32}
    assert np.array_equal(demapper.raw(port).arrays["llr"], demapper(CELLS).arrays["llr"])
    with pytest.raises(InputError, match="field i is 5000"):
        demapper.raw(port, i=[5000])
    with pytest.raises(InputError, match="did you mean 'lengths'"):
        demapper.raw(port, length=[1])


def test_the_methods_use_the_keys_of_the_object():
    metric = goldcell.core("mimo-metric", input_bits=3, metric="manhattan")
    assert metric.describe().config["input_bits"] == 3
    assert metric.cosim(sim="icarus", words=20).passed
    assert 0 < metric.area().gates < metric.replace(input_bits=6).area().gates
    assert metric.write_verilog(out="rtl").config["metric"] == "manhattan"
    decoder, llr = goldcell.core("viterbi-decoder", llr_sign=-1), np.full(200, -7)
    stream = decoder.stream()
    bits = np.concatenate([stream.feed({"llr": llr})["bits"], stream.flush()["bits"]])
    assert bits.tolist() == [0] * 100


def test_a_core_of_your_own_is_an_object_too():
    own = goldcell.core(CHECKOUT / "examples/own_core.py")
    assert goldcell.core(own.config).name == own.name
    with pytest.raises(InputError, match="no floating-point reference"):
        own.reference(dict.fromkeys(own.describe().inputs["arrays"], 0))


@pytest.mark.parametrize(
    ("name", "keys", "arrays", "opening"),
    [
        ("demapper", {"frame": "short"}, {**CELLS, "y": np.ones(2025, complex)}, 64),
        ("rs-decoder", {}, {"bytes": np.zeros(204 * 7, int)}, 204),
        ("ldpc-decoder", {"frame": "short"}, {"llr": np.ones((4, 16200), int)}, 16200),
    ],
)
def test_the_model_warms_up_on_an_opening_and_runs_once(name, keys, arrays, opening, monkeypatch):
    entry, sizes = find_core(name), []

    def counted(config, given):
        answer = entry.model_arrays(config, given)
        sizes.append(max(x.size for x in given.values()))
        return answer

    spy = dataclasses.replace(entry, model_arrays=counted)
    monkeypatch.setattr(f"goldcell.cores.{name.replace('-', '_')}.CORE", spy)
    monkeypatch.setattr("goldcell.api.warm_up._warm", set())
    for _ in range(2):
        goldcell.model(name, arrays, **keys)
    whole = max(map(np.size, arrays.values()))
    assert sizes == [opening, whole, whole]


def test_seconds_leave_out_compiling():
    compiling, start = [], time.perf_counter()
    with install_timer("numba:compile", compiling.append):
        answer, seconds = timed(lambda: njit(lambda x: x + 1)(1))
    assert answer == 2
    assert 0 < seconds <= time.perf_counter() - start - compiling[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: goldcell.write_vectors("demapper", CELLS, out="a", words=5), "words= sizes"),
        (lambda: goldcell.core("demapper").write_vectors(CELLS, out="a", words=5), "words= sizes"),
        (lambda: goldcell.area("demapper", words=5), "words= bears only .* give power=True too"),
        (lambda: goldcell.cosim("demapper", CELLS, vectors="a"), "leave out arrays and words=$"),
        (lambda: goldcell.cosim("demapper", defines=["A"]), "^defines= is for .* give dut=$"),
        (lambda: goldcell.write_vectors("demapper", out="a", top="b"), "format=sv or format=vhdl"),
        (lambda: goldcell.model("demapper", CELLS, out="a --out"), "^out= must .* 'a --out'$"),
        (lambda: goldcell.ber(cn=1, precision=1), "precision= goes with target_ber="),
        (lambda: goldcell.core("demapper", config=""), "^config= must be a path"),
    ],
)
def test_an_error_names_the_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_warning_names_the_arguments():
    demapper = goldcell.core("demapper", **QPSK)
    demapper.write_vectors(out="set", words=20, format="csv")
    [warning] = demapper.write_vectors(out="set", words=20, seed=2).warnings
    assert warning.endswith("or use format=")


@pytest.mark.parametrize(
    ("stray", "message"),
    [({"llr_bits": 3}, "llr_bits is a key"), ({"lenghts": [1]}, "did you mean 'lengths'")],
)
def test_a_key_or_a_misspelt_array_in_a_call_is_not_ignored(stray, message):
    demapper = goldcell.core("demapper", **QPSK)
    for call in (demapper, demapper.reference, demapper.trace):
        with pytest.raises(InputError, match=message):
            call(**CELLS, **stray)


def test_the_keys_of_a_stage_in_a_call_are_not_ignored():
    with pytest.raises(InputError, match="decoder is a key"):
        goldcell.core("t2-backend")(**CELLS, decoder={"iterations": 3})


def test_no_trace_outlives_the_output_that_it_belongs_to():
    goldcell.model("demapper", CELLS, out="llr.npz", trace=True, **QPSK)
    assert list(Path("llr.trace").glob("*.hex"))
    goldcell.model("demapper", CELLS | {"noise_var": 2}, out="llr.npz", **QPSK)
    assert not list(Path("llr.trace").glob("*.hex"))


def test_the_output_of_a_core_goes_by_name_into_the_next_and_into_a_stream():
    hard = goldcell.core("convolutional-encoder")(bits=[1, 0, 1, 1]).arrays["bits"]
    soft = {"llr": 1 - 2 * hard.astype(int), "llr_step": 1}
    decoder = goldcell.core("viterbi-decoder")
    assert decoder(**soft).arrays["bits"].tolist() == [1, 0, 1, 1]
    stream = decoder.stream()
    assert [*stream.feed(**soft)["bits"], *stream.flush()["bits"]] == [1, 0, 1, 1]


def test_the_command_line_names_its_flags(cli):
    cli.refuses("area demapper --words 5", "--words bears only", "give --power too")


def test_a_function_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(goldcell.model)) is goldcell.model
