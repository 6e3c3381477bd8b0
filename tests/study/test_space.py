"""From a user's words to a space, its conditions and its designs."""

import itertools
from pathlib import Path

import pytest

from goldcell.study.problem import MAX_SPACE, problem_of
from goldcell.study.profiles import PROFILES
from goldcell.study.subject import Subject


def plan_of(core, config=None, designs=None, default_space=False, **words):
    return problem_of(Subject(core), words, config, designs, default_space, False)


def axes_of(problem):
    return {axis.name: axis.values for axis in problem.space.axes}


@pytest.mark.parametrize(
    ("core", "name", "given", "values"),
    [
        ("demapper", "llr_bits", "4..6", (4, 5, 6)),
        ("demapper", "llr_bits", " 8, 4 .. 5 ,4,", (4, 5, 8)),
        ("demapper", "llr_bits", "[4; 6]", (4, 6)),
        ("demapper", "llr_bits", "4:8:2", (4, 6, 8)),
        ("demapper", "llr_bits", range(4, 6), (4, 5)),
        ("demapper", "input_bits", "10,11", (10, 11)),
        ("t-demapper", "input_bits", "8..9", (8, 9)),
        ("demapper", "llr_frac_bits", "-1..0,AUTO", (-1, 0, "auto")),
        ("demapper", "llr_scale", "0.5..0.8:0.1", (0.5, 0.6, 0.7, 0.8)),
        ("demapper", "metric", "Two Branch,EUCLIDEAN", ("two-branch", "euclidean")),
        ("demapper", "ones_complement", "yes,0", (True, False)),
        ("demapper", "cycles_per_cell", "2..16", (2, 4, 8, 16)),
        ("ldpc-decoder", "lanes", "30..60", (30, 36, 40, 45, 60)),
    ],
)
def test_a_list_is_the_whole_space(core, name, given, values):
    assert axes_of(plan_of(core, **{name: given})) == {name: values}


def test_one_value_pins_a_key_of_the_default_space_even_if_it_has_a_comma():
    problem = plan_of("viterbi-decoder", llr_bits="3", generators="171,133", fft="2k")
    axes, (link,) = axes_of(problem), problem.subject.references
    assert (axes["llr_bits"], link.viterbi.generators, len(axes["traceback"])) == (
        (3,),
        "171,133",
        8,
    )
    wider = axes_of(plan_of("viterbi-decoder", default_space=True, llr_bits="3,8"))
    assert (wider["llr_bits"], wider["traceback"]) == ((3, 8), axes["traceback"])


def test_a_config_file_has_lists_and_the_words_win():
    text = (
        '\ufeffrate = ["1/2", "3/4"]\r\nllr_bits = "4..5"\r\n[Demapper]\r\ninput-bits = [8, 9]\r\n'
    )
    Path("space.toml").write_text(text)
    problem = plan_of("demapper", "space.toml", **{"demapper.llr_bits": "6,7"})
    assert axes_of(problem) == {"llr_bits": (6, 7), "input_bits": (8, 9)}
    assert [link.mode.rate for link in problem.subject.references] == ["1/2", "3/4"] * 3


@pytest.mark.parametrize(
    ("keys", "patterns"),
    [
        ({"standard": "wifi", "rate": "3/4"}, "110,101"),
        ({"standard": "ccsds", "modulation": "bpsk"}, "1,-1"),
        ({"standard": "wifi", "rate": "1/2,3/4"}, "1,1/11,10/110,101/11010,10101"),
        ({"generators": "15,17,13", "puncturing": "11,10,01"}, "11,10,01"),
        ({"standard": "auto", "puncturing": "auto", "rate": "3/4", "fft": "2k"}, "101,110"),
    ],
)
def test_a_viterbi_decoder_is_studied_in_the_link_of_its_code(keys, patterns):
    design = plan_of("viterbi-decoder", **keys).subject.design({"llr_bits": 3})
    assert design.parts[0].open()[1].derived()["patterns"] == patterns
    assert {link.viterbi.llr_bits for link in design.links} == {3}


PAIRS = ["demapper+ldpc-decoder", "mimo-demapper+ldpc-decoder", "t-demapper+viterbi-decoder"]


@pytest.mark.parametrize("core", [*PROFILES, *PAIRS])
def test_every_default_space_is_within_the_limit_and_starts_from_valid_designs(core):
    problem = plan_of(core)
    assert 40 < problem.space.size <= MAX_SPACE
    for start in problem.space.starts():
        for point in (start, problem.space.richest(start)):
            assert problem.subject.design(problem.space.keys(point)).parts


@pytest.mark.parametrize("core", [*PROFILES, *PAIRS])
def test_every_demapper_meets_gain_errors_unless_the_user_names_them(core):
    def gain_errors(**keys):
        subject = plan_of(core, **keys).subject
        assert len(set(subject.ideals)) == 1
        return [link.reception.gain_error_db for link in subject.design({}).links]

    assert gain_errors() == ([0, -3, 3] if "demapper" in core else [0])
    assert gain_errors(gain_error_db=0) == [0]
    assert gain_errors(gain_error_db="-6,6") == [-6, 6]


def test_the_subsets_are_trained_on_the_studys_channel():
    assert axes_of(plan_of("demapper", erasures=0.1))["trained_on"] == ("rme",)
    assert axes_of(plan_of("demapper", channel="p1"))["trained_on"] == ("p1",)
    assert axes_of(plan_of("demapper", channel="p1,awgn"))["trained_on"] == ("rayleigh",)
    assert "candidates" not in axes_of(plan_of("demapper", modulation="qpsk"))


def test_a_link_key_without_effect_is_warned_of():
    assert plan_of("demapper", fft="2k").subject.idle_warnings == ["no effect in this link: fft"]
    assert plan_of("demapper", fft="2k", channel="p1").subject.idle_warnings == []


def test_a_pair_shares_its_llrs_and_serves_every_condition():
    keys = {"rate": "1/2,3/4", "channel": "rayleigh,rme", "erasures": 0.1, "frame": "short"}
    problem = plan_of("demapper+ldpc-decoder", **keys, **{"decoder.llr_bits": "4,5"})
    design = problem.subject.design({"llr_bits": 5, "llr_frac_bits": 1, "decoder.lanes": 30})
    demapper, decoder = (part.open()[1] for part in design.parts)
    assert demapper.plan.llr_format == decoder.llr_format
    assert (decoder.llr_bits, decoder.rate, decoder.frame) == (5, "any", "short")
    places = [(link.mode.rate, link.reception.erasures) for link in design.links]
    assert places == list(itertools.product(["1/2", "3/4"], [0, 0.1])) * 3
    for link in problem.subject.references:
        assert (link.demapper_kind, link.decoder.kind) == ("maxlog", "float")


def test_a_key_without_effect_makes_no_new_design_and_folding_no_new_link():
    design = plan_of("demapper").subject.design
    assert design({"candidates": 56}).identity == design({}).identity
    assert design({"search": "full", "cordic_stages": 5}).keys == {"search": "full"}
    folded = design({"cycles_per_cell": 8})
    assert folded.identity != design({}).identity
    assert (folded.links, folded.bits_per_clock) == (design({}).links, (1, 1, 1))


@pytest.mark.parametrize("search", [{}, {"search": "auto"}])
@pytest.mark.parametrize(("modulation", "has_cordic"), [("qpsk", False), ("256qam", True)])
def test_the_keys_with_effect_are_those_of_the_search_that_auto_picks(
    search, modulation, has_cordic
):
    subject = plan_of("demapper", modulation=modulation).subject
    keys = subject.design(search | {"cordic_stages": 5, "candidates": 3}).keys
    assert keys == search | ({"cordic_stages": 5} if has_cordic else {})


def test_named_designs_alone_make_no_space():
    designs = {"Mine": {"Metric": "manhattan"}, "ideal": {"kind": "exact"}}
    problem = plan_of("demapper", designs=designs, llr_bits=5)
    assert problem.space is None
    assert problem.named["Mine"] == {"llr_bits": 5, "metric": "manhattan"}
    assert problem.subject.design(problem.named["ideal"]).parts == ()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("demapper llr_bits=8..4", ["llr_bits=8..4 is empty"]),
        ("demapper llr_bits=4..40", ["llr_bits", "2 to 12", "40"]),
        ("demapper llr_bits=4,five", ["llr_bits", "five"]),
        ("demapper llr_bit=4..6", ["did you mean 'llr_bits'"]),
        ("demapper rate=1/2,7/9", ["rate", "7/9"]),
        ("demapper llr_scale=0.1..16:0.00001", ["llr_scale", "at most 1,000 values"]),
        ("demapper llr_scale=1..10:0.01 max_snr_db=0..48:0.1 candidates=1..256", ["10,000,000"]),
        ("demapper --exhaustive", ["--exhaustive", "at most 500"]),
        ("demapper gain_error_db=-20..20", ["at most 32 combinations"]),
        ("demapper llr_bits=4 demapper.llr_bits=5", ["both set llr_bits"]),
        ("demapper standard=dvb-t", ["demapper has no place"]),
        ("mimo-demapper bpcu=6,8", ["cannot serve several bpcu"]),
        ("demapper modulation=16apsk rate=3/4,5/6", ["several constellations"]),
        (
            "demapper standard=dvb-s2x modulation=32apsk rate=2/3 frame=normal,short",
            ["several constellations"],
        ),
        ("demapper+viterbi-decoder", ["has no place"]),
        ("ldpc-decoder+demapper", ["a pair is a demapper and its decoder"]),
        ("t2-encoder", ["model-only"]),
        ("rs-decoder --max-loss 0.1", ["only its area"]),
        ("demapper --max-loss -1", ["--max-loss"]),
        ("demapper --max-loss nan", ["--max-loss"]),
        ("demapper --dsp-weight 3", ["FPGA"]),
        ("demapper --target ecp6", ["ecp6"]),
        ("demapper --designs lost.toml", ["lost.toml"]),
        ("demapper --designs flat.toml", ["'llr_bits'", "a table of keys"]),
        ("demapper --designs link.toml", ["'a'", "rate belongs to the link"]),
        ("demapper --designs list.toml", ["'a'", "one value"]),
    ],
)
def test_refusals_come_before_any_work(cli, words, named):
    Path("flat.toml").write_text("llr_bits = 4")
    Path("link.toml").write_text("[a]\nrate = '1/2'")
    Path("list.toml").write_text("[a]\nllr_bits = [4, 5]")
    cli.refuses(f"explore {words} --out study", *named)
    assert not Path("study").exists()


def test_a_users_report_is_not_overwritten(cli):
    Path("report.html").write_text("mine")
    cli.refuses("explore demapper --out .", "report.html", "did not write it")
