"""The inner nodes of the demappers and the decoders."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import dvbt_demapper_configs, mimo_configs, qam_configs, viterbi_configs
from support.paths import CHECKOUT

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.base import nodes
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.fixed.arithmetic import narrow_raw
from goldcell.vectors.sets.vector_set import load_vector_set

pytestmark = pytest.mark.usefixtures("workplace")

CELLS = {"y": np.exp(1j * np.arange(40)), "h": np.linspace(0.3, 1.2, 40), "noise_var": 0.01}
PAGES = {
    "demapper": ("demapper-arithmetic", [{"modulation": "64qam"}, {"search": "quadrant"}]),
    "etfm-demapper": ("demapper-arithmetic", [{"modulation": "64qam"}, {"search": "quadrant"}]),
    "mimo-demapper": ("mimo-arithmetic", [{"bpcu": 8}]),
    "t-demapper": ("t-demapper", [{}]),
    "viterbi-decoder": ("viterbi-decoder", [{}]),
    "rs-decoder": ("rs-decoder", [{}]),
    "ldpc-decoder": ("ldpc-arithmetic", [{}]),
    "bch-decoder": ("bch-decoder", [{}]),
}


def random_words(config, words, seed):
    """At full scale and near it, in frames of every mode and noise."""
    rng, layout = np.random.default_rng(seed), config.input_layout

    def drawn(field, rows):
        low, high, shape = field.format.min_raw, field.format.max_raw, (rows, field.count)
        values = rng.choice([low, high], shape) >> rng.choice([0, 0, 1, 2, 3, 5, 9], (rows, 1))
        values = np.where(rng.random(shape) < 0.2, rng.integers(low, high + 1, shape), values)
        return values if field.count > 1 else values[:, 0]

    user = {x.name: rng.integers(x.format.min_raw, x.format.max_raw + 1, 10) for x in layout.user}
    return Stream({x.name: drawn(x, 10 * words) for x in layout.data}, np.full(10, words), user)


@pytest.mark.parametrize("name", PAGES)
def test_the_nodes_have_the_names_of_their_page(name):
    core, (page, variants) = find_core(name), PAGES[name]
    path = CHECKOUT / "docs" / "cores" / f"{page}.md"
    table = re.search(r"^\| Node \|.*\n(?:\|.*\n)+", path.read_text(), re.MULTILINE)[0]
    listed = re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in table.splitlines()))
    lists = [[x.name for x in core.tracer.nodes(core.config.from_keys(keys))] for keys in variants]
    assert set(listed) == set().union(*lists)
    assert all(names == sorted(names, key=listed.index) for names in lists)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", ["demapper", "t-demapper", "mimo-demapper", "viterbi-decoder"])
def test_each_node_fits_its_format(name, seed):
    core = find_core(name)
    config = {
        "demapper": lambda: qam_configs.random_config(seed, modulation=("16qam", "qpsk")[seed % 2]),
        "t-demapper": lambda: dvbt_demapper_configs.random_config(seed),
        "mimo-demapper": lambda: mimo_configs.random_config(seed, bpcu=4),
        "viterbi-decoder": lambda: core.config.from_keys(viterbi_configs.random_keys(seed)),
    }[name]()
    for node in core.tracer(config, random_words(config, 24, seed)).values():
        assert node.known.any(), node
        assert node.format.min_raw <= node.values.min(), node
        assert node.values.max() <= node.format.max_raw, node


def test_the_mimo_demappers_llrs_follow_from_its_nodes():
    config = find_core("mimo-demapper").config(bpcu=6)
    arrays = mimo_configs.received(config, 50, 0.05)
    result = goldcell.model("mimo-demapper", arrays, bpcu=6, trace=True)
    squares, excess, exponent = (
        result.trace[x].values for x in ("distances", "excess", "exponent")
    )
    x = squares[:, 1::2] - squares[:, ::2] << 2 * (excess + exponent)[:, None]
    rules = config.plan.llr_shift, config.plan.llr_format, "half-even", "symmetric"
    assert_array_equal(narrow_raw(x, *rules).raw, result.arrays["llr"])


def test_the_dvbt_demappers_llrs_follow_from_its_nodes():
    cells = CELLS | {"h": np.append(0, CELLS["h"][1:])}
    result = goldcell.model("t-demapper", cells, trace=True)
    metrics, exponent = result.trace["metrics"], result.trace["exponent"].values[:, None]
    rounded = (np.floor(metrics.values * 2.0**exponent) + 1) // 2
    assert_array_equal(np.minimum(np.abs(rounded), 15), np.abs(result.arrays["llr"]))
    assert_array_equal(metrics.known.all(axis=1), cells["h"] != 0)


@pytest.mark.parametrize("name", ["rs-decoder", "bch-decoder"])
def test_one_error_has_the_textbooks_syndromes_and_locator(name):
    if name == "rs-decoder":
        decoder, array, size, roots, polynomial = goldcell.core(name), "bytes", 204, 0, 0x11D
    else:
        decoder = goldcell.core(name, frame="short", rate="1/2")
        array, size, roots, polynomial = "bits", 7200, 1, 0x402B
    words, power, field = np.zeros((2, size), np.uint8), 77, field_of(polynomial)
    words[0, -1 - power] = words[1, :40] = 1
    syndromes, locator = decoder.trace({array: words}).values()
    exponents = power * (roots + np.arange(syndromes.node.lanes)) % field.order
    assert_array_equal(syndromes.values[0], field.powers[exponents])
    assert_array_equal(np.trim_zeros(locator.values[0]), [1, field.powers[power]])
    assert_array_equal(locator.known.all(axis=1), [True, False])


def test_the_viterbi_decoders_metrics_are_those_of_the_best_paths():
    llr = np.random.default_rng(0).integers(-3, 4, 16)
    trace = goldcell.core("viterbi-decoder", generators="7,5").trace(llr=llr)
    inputs = np.pad(np.arange(256)[:, None] >> np.arange(7, -1, -1) & 1, ((0, 0), (2, 0)))
    second = inputs[:, 2:] ^ inputs[:, :-2]
    costs = (second ^ inputs[:, 1:-1]) @ llr[::2] + second @ llr[1::2]
    assert_array_equal(trace["metrics"].values[7], costs.reshape(-1, 4).min(axis=0) % 256)
    assert_array_equal(trace["metrics"].known[0], [True, True, False, False])


def words_of(path, entry):
    """As a simulator reads them, by the manifest alone."""
    (field,) = entry["tdata"]
    lanes = [field["offset"] + n * field["stride"] for n in range(field["lanes"])]
    words = [int(line, 16) for line in Path(path).read_text().split()]
    raw = np.array([[word >> low & (1 << field["width"]) - 1 for low in lanes] for word in words])
    return np.squeeze(raw - field["signed"] * (raw >> field["width"] - 1 << field["width"]))


@pytest.mark.parametrize("name", ["demapper", "etfm-demapper"])
def test_the_files_hold_the_trace_and_no_other_bit_changes(cli, name):
    np.savez("cells.npz", **CELLS)
    job = f"{name} modulation=16qam block_cells=20 --in cells.npz"
    for command, out in (("model", "{}.npz"), ("vectors", "{}")):
        cli(f"{command} {job} --out {out.format('plain')}")
        cli.json(f"{command} {job} --out {out.format('with')} --trace")
    assert_array_equal(np.load("with.npz")["llr"], np.load("plain.npz")["llr"])
    for file in ("input.hex", "expected.hex", "vectors.npz"):
        assert Path("with", file).read_bytes() == Path("plain", file).read_bytes()
    assert load_vector_set("with").expected.words == 40

    trace = goldcell.core(name, modulation="16qam", block_cells=20).trace(**CELLS)
    for folder in ("with", "with.trace"):
        entries = json.loads(Path(folder, "manifest.json").read_text())["trace"]
        assert [entry["name"] for entry in entries] == list(trace)
        for entry, node in zip(entries, trace.values(), strict=True):
            assert_array_equal(words_of(Path(folder, entry["file"]), entry), node.values)
    assert_array_equal(np.load("with.npz")["trace.a_winners"], trace["a_winners"].values)

    cli(f"vectors {job} --out with")
    assert not list(Path("with").glob("trace.*"))
    assert Path("with/manifest.json").read_bytes() == Path("plain/manifest.json").read_bytes()


def test_a_mask_tells_which_lanes_have_a_value():
    goldcell.write_vectors("viterbi-decoder", {"llr": [1] * 20}, out="set", trace=True)
    *others, metrics = json.loads(Path("set/manifest.json").read_text())["trace"]
    assert [entry["mask"] for entry in others] == [None] * 3
    masks = words_of(Path("set", metrics["mask"]), metrics)
    assert (masks == 511).sum(axis=1)[:7].tolist() == [2, 4, 8, 16, 32, 64, 64]


def test_no_twin_runs_unless_a_trace_is_asked_for(monkeypatch):
    monkeypatch.setattr(nodes.Tracer, "__call__", lambda *_: pytest.fail("traced"))
    assert goldcell.model("t-demapper", CELLS).trace is None
    goldcell.write_vectors("t-demapper", CELLS, out="set")


def test_a_trace_that_is_too_large_is_refused_before_any_work(cli, monkeypatch):
    def work(*_):
        pytest.fail("work began")

    core = find_core("viterbi-decoder")
    idle = replace(core, stimulus=work, model_arrays=work, tracer=replace(core.tracer, frames=work))
    monkeypatch.setattr("goldcell.api.job.find_core", lambda name: idle)
    cli.refuses("vectors viterbi-decoder --words 250407 --trace --out set", "up to 250,406 input")
    np.save("llr.npy", np.ones(600_000, np.int8))
    cli.refuses("model viterbi-decoder --in llr.npy --trace --out x.npz", "not 300,000")
    assert [path.name for path in Path().iterdir()] == ["llr.npy"]


def test_a_core_without_nodes_is_refused(cli):
    cli.refuses("vectors t-descrambler --trace --out set", "t-descrambler has no inner nodes")
