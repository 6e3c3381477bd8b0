import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.image import imread
from support.pictures import texts_of

import goldcell
from goldcell.cli import progress
from goldcell.link.protocol import Batch

QUICK = "ber frame=short modulation=qpsk rate=3/4 demapper.kind=maxlog"
FLOAT = f"{QUICK} decoder.kind=float --workers 1"


def test_a_sweep_gives_a_waterfall_and_a_bound_where_no_error_was_seen(cli):
    line = f"{QUICK} --cn -1:5:3 --frames 10"
    low, _, high = points = cli.json(line)["points"]
    assert [(point["cn_db"], point["frames"]) for point in points] == [(-1, 10), (2, 10), (5, 10)]
    assert low["fer"] == 1
    assert low["ber_low"] < low["ber"] < low["ber_high"]
    assert high["ber"] == 0
    assert high["ber_high"] >= 0.1 * high["fer_high"] > 0.03
    assert high["stages"]["demapper"]["ber"] > 0
    (row,) = [row for row in cli(line).out.splitlines() if row.startswith("5.00")]
    assert f"<{high['ber_high']:.1e}" in row
    assert "0.00e+00" not in row


def test_steps_land_on_their_values(cli):
    points = cli.json(f"{QUICK} --cn 5:5.3:0.1 --frames 1")["points"]
    assert [point["cn_db"] for point in points] == [5, 5.1, 5.2, 5.3]


def test_frame_errors_stop_on_the_very_frame(cli):
    (point,) = cli.json(f"{QUICK} --cn 3.8 --frame-errors 30")["points"]
    assert point["frame_errors"] == 30 < point["frames"]
    (before,) = cli.json(f"{QUICK} --cn 3.8 --frames {point['frames'] - 1}")["points"]
    assert before["frame_errors"] == 29


def test_time_stops_a_point_and_a_search(cli):
    assert 0 < cli.json(f"{QUICK} --cn 8 --seconds 0.001")["points"][0]["frames"] < 1000
    outcome = cli(f"{QUICK} --target-ber 1e-5 --seconds 0.001 --json")
    assert (outcome.json["status"], outcome.json["required_cn_db"]) == ("unresolved", None)
    assert "ended early" in outcome.err


def test_a_loss_is_measured_against_the_reference(cli):
    line = (
        f"{QUICK} demapper.llr_bits=2 --target-ber 1e-3 --precision 0.1 --out run --plot run.svg "
        "--against demapper.kind=genie --sweep demapper.kind=exact,fixed"
    )
    result = cli.json(line)
    exact, coarse = result["sweep"]
    # On QPSK the three floating-point demappers are one.
    assert abs(result["loss_db"]) <= 0.01
    assert abs(exact["loss_db"]) <= 0.01
    assert coarse["loss_db"] > 5 * coarse["loss_uncertainty_db"]
    gap = coarse["required_cn_db"] - result["against"]["required_cn_db"]
    assert coarse["loss_db"] == pytest.approx(gap, abs=2e-4)
    assert 3.17 < result["required_cn_db"] < 4.3  # the limit, and the published C/N for 1e-7
    text = " ".join(cli(line).out.split())
    assert f"{coarse['loss_db']:+.3f} +/- {coarse['loss_uncertainty_db']:.3f} dB" in text
    assert f"BER 0.001 after LDPC on awgn, {coarse['frames']:,} frames" in text


def test_erasures_beyond_the_codes_redundancy_are_out_of_reach(cli):
    line = f"{QUICK} rotation=false erasures=0.3 --target-ber 1e-4"
    result = cli.json(line)
    assert (result["status"], result["required_cn_db"]) == ("out_of_reach", None)
    assert all(point["ber_low"] > 1e-4 for point in result["points"])
    best = min(result["points"], key=lambda point: point["ber"])
    assert (result["best_cn_db"], result["best_ber"]) == (best["cn_db"], best["ber"])
    assert not result["warnings"]
    text = " ".join(cli(line).out.split())
    assert "OUT OF REACH" in text
    assert f"{best['ber']:.1e}, at {best['cn_db']:g} dB" in text


def test_a_ber_that_rises_with_cn_is_pointed_out(cli):
    keys = "frame=short channel=rayleigh rate=1/2 demapper.input_bits=5 gain_error_db=-0.4"
    line = f"ber {keys} decoder.kind=float --workers 1 --cn 21:41:20 --frames 40"
    (warning,) = cli.json(line)["warnings"]
    assert "rises with C/N" in warning
    assert "at 41 dB" in warning


def test_the_files_hold_what_was_printed(cli):
    result = cli.json(f"{QUICK} --cn 3:5:2 --frames 4 --sweep gain_error_db=-6:0:6 --out run")
    stored = json.loads(Path("run/ber.json").read_text())
    assert (stored["format"], stored["format_version"]) == ("goldcell-ber", 1)
    assert stored.items() <= result.items()
    with open("run/ber.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["label"] for row in rows[::2]] == [f"gain_error_db={db}" for db in (0, -6, 0)]
    assert float(rows[0]["ber"]) == result["points"][0]["ber"]
    assert float(rows[1]["bch_ber_high"]) == result["points"][1]["stages"]["bch"]["ber_high"]
    # A spreadsheet would run =..., and make a date of 3/4.
    for cell in (cell for row in rows for cell in row.values() if cell):
        assert cell[0].isalpha() or np.isfinite(float(cell))
    Path("again.json").write_text(json.dumps(result["config"]))
    assert cli.json("ber --config again.json --cn 3:5:2 --frames 4")["points"] == result["points"]


def test_a_plot_overlays_runs_and_published_points(cli):
    cli(f"{QUICK} channel=rayleigh --cn 5:9:4 --frames 4 --out first --plot first.png")
    assert Path("first.png").read_bytes().startswith(b"\x89PNG")
    for _ in range(2):  # the second replaces the first
        cli(f"{QUICK} --cn 3:5:2 --frames 4 --plot both.svg --overlay first/ber.json")
    picture = Path("both.svg").read_text()
    for label in ("channel=awgn", "channel=rayleigh", "TS 102 831 table 45", "BICM limit"):
        assert label in picture
    assert "table 44" not in picture


@pytest.mark.parametrize("name", ["a.svg", "a.png"])
def test_a_plot_is_replaced_only_until_it_is_edited(cli, name):
    line = f"{FLOAT} --cn 3 --frames 1 --plot {name}"
    assert [cli.json(f"{line} --seed {seed}")["files"] for seed in (1, 2)] == [[name]] * 2
    assert texts_of(name) if name == "a.svg" else imread(name).size
    edited = Path(name).read_bytes().replace(b"ber plot", b"ber plot!", 1)
    Path(name).write_bytes(edited)
    cli.refuses(line, "will not overwrite")
    assert Path(name).read_bytes() == edited


def test_a_sweep_through_the_main_design_runs_and_draws_it_once(cli, monkeypatch):
    run = Mock(wraps=Batch.run)
    monkeypatch.setattr(Batch, "run", lambda batch: run(batch))
    result = cli.json(f"{FLOAT} --cn 3 --frames 2 --sweep gain_error_db=-12:12:12 --plot a.svg")
    assert run.call_count == 3
    assert result["sweep"][1]["points"] == result["points"]
    legend = [text for text in texts_of("a.svg") if "gain" in text or "this run" in text]
    assert legend == [f"gain_error_db={db}" for db in (0, -12, 12)]


def test_runs_of_one_design_are_named_by_their_files(cli):
    cli(f"{FLOAT} --cn 3 --frames 2 --seed 2 --out old")
    cli(f"{FLOAT} --cn 3 --frames 2 --plot a.svg --overlay old")
    assert {"this run", "old"} <= set(texts_of("a.svg"))


@pytest.mark.filterwarnings("error")
def test_any_text_in_an_overlay_can_be_drawn(cli):
    line = f"{FLOAT} --cn 3 --frames 1"
    odd = {"description": "_a \ud800 \x01 \u6f22 $<& " + "x" * 10**5}
    Path("old.json").write_text(json.dumps(cli.json(line) | odd))
    assert not cli(f"{line} --plot a.svg --overlay old.json").err
    assert any("a <U+D800> <U+0001> <U+6F22> $<&" in text for text in texts_of("a.svg"))


def test_every_stored_frame_is_reused(cli):
    for frames, reused in [(5, 0), (9, 5), (3, 3), (70, 9), (70, 70)]:
        line = f"{FLOAT} --cn 4 --frames {frames}"
        result = cli.json(f"{line} --out run")
        assert (result["resumed_frames"], result["points"]) == (reused, cli.json(line)["points"])


def test_a_store_serves_only_its_own_settings(cli, monkeypatch):
    line = f"{QUICK} --cn 3.7 --frames 6"
    first = cli.json(f"{line} --out run")
    for other in ("--seed 2", "rotation=false", "decoder.iterations=5", "noise_error_db=3"):
        result = cli.json(f"{line} {other} --out run")
        assert result["resumed_frames"] == 0
        assert result["points"] == cli.json(f"{line} {other}")["points"] != first["points"]
    again = cli.json(f"{line} --out run")
    assert (again["resumed_frames"], again["points"]) == (6, first["points"])
    monkeypatch.setattr("goldcell.link.store.source_digest", lambda part: "a later model")
    assert cli.json(f"{line} --out run")["resumed_frames"] == 0


@pytest.mark.parametrize("name", ["run/ber.json", "run/ber.csv", "run/frames.sqlite", "run/a.svg"])
def test_a_users_file_is_not_overwritten(cli, name):
    Path("run").mkdir()
    Path(name).write_text("mine")
    cli.refuses(f"{QUICK} --cn 3 --frames 1 --out run --plot run/a.svg", "will not overwrite")
    assert Path(name).read_text() == "mine"


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        ("PRAGMA application_id = 7", "will not overwrite"),
        ("DROP TABLE batches", "cannot use"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused(cli, statement, named):
    line = f"{QUICK} --cn 3 --frames 1 --out run"
    cli(line)
    with closing(sqlite3.connect("run/frames.sqlite")) as database, database:
        database.execute(statement)
    cli.refuses(line, "frames.sqlite", named)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"format": "other"}, "not the JSON"),
        ({"format_version": 2}, "reads 1"),
        ({"points": [{"cn_db": "x"}]}, "damaged"),
        ({"sweep": None}, "damaged"),
        ({"points": []}, "damaged"),
        ({"label": None}, "damaged"),
        ({"target_ber": ""}, "damaged"),
        ({"required_cn_db": 3, "uncertainty_db": -1}, "damaged"),
        ({"required_cn_db": "", "uncertainty_db": 1}, "damaged"),
        ({"required_cn_db": 1e308, "uncertainty_db": 1e308}, "damaged"),
    ],
)
def test_a_bad_overlay_is_refused(cli, change, named):
    Path("old.json").write_text(json.dumps(cli.json(f"{QUICK} --cn 3 --frames 1") | change))
    cli.refuses(f"{QUICK} --cn 3 --plot a.png --overlay old.json", "old.json", named)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("", "--target-ber"),
        ("--cn 3 --target-ber 1e-4", "either"),
        ("--cn 5:3:1", "reversed"),
        ("--cn 3:5:0", "empty"),
        ("--cn 3:5:-1", "STEP above 0"),
        ("--cn 3:5", "A:B:STEP"),
        ("--cn ''", "A:B:STEP"),
        ("--cn 3,5", "A:B:STEP"),
        ("--cn nan", "-30 to 100"),
        ("--cn 0:50:1e-9", "at most 1000"),
        ("--target-ber 0", "1e-09 to 0.01"),
        ("--target-ber 1e-4 --frame-errors 5", "--precision"),
        ("--cn 3 --precision 0.1", "--target-ber"),
        ("--cn 3 --frames 0", "--frames"),
        ("--cn 3 --frames 1e12", "1000000000"),
        ("--cn 3 --workers 0", "1 to 1024"),
        ("--cn 3 --workers 2 --scheduler x", "--scheduler"),
        ("--cn 3 --scheduler ''", "address"),
        ("--cn 3 --scheduler foo://bar", "tcp://HOST:8786"),
        ("--cn 3 --plot a.pdf", ".png or .svg"),
        ("--cn 3 --plot a.png --overlay none.json", "none.json"),
        ("--cn 3 --sweep gain_error_db", "key=A,B"),
        ("--cn 3 --sweep gain_error_db=6:0:3", "reversed"),
        ("--cn 3 --sweep antennas=1,99", "1 to 8"),
        ("--cn 3 --against maxlog", "key=value"),
        ("--cn 3 --against demapper.knd=exact", "demapper.kind"),
        ("--cn 3 frames=3", "--frames"),
        ("target_ber=1e-4", "--target-ber"),
        ("--cn 3 standard=dvb-c symbols=68", "dvb-t2"),
        ("--cn 3 modulation=32qam", "qpsk, 16qam, 64qam or 256qam"),
        ("--cn 3 rate=1/3", "1/2, 3/5, 2/3, 3/4, 4/5 or 5/6"),
        ("--cn 3 frame=short rate=1/3 profile=base", "1/2, 3/5"),
        ("--cn 3 profile=lite", "must be short"),
        ("--cn 3 profile=lite frame=short rotation=false", "1/3, 2/5, 1/2 or 3/5"),
        ("--cn 3 profile=lite frame=short rate=1/2", "rotation=false"),
        ("--cn 3 fft=32k guard=1/4", "1/128"),
        ("--cn 3 fft=1k", "not the default 1/32; set guard"),
        ("--cn 3 fec_blocks=200 ti_blocks=1", "from 3 to 200"),
        ("--cn 3 channel=tu12", "awgn, rayleigh, rme, f1, p1, echo or tu6"),
        ("--cn 3 channel=p1 erasures=0.1", "channel=rme"),
        ("--cn 3 erasures=15", "0 to 0.9"),
        ("--cn 3 decoder.kind=fixed schedule=5/5", "schedule needs decoder.kind=float"),
        ("--cn 3 decoder.rate=1/2", "set rate alone"),
        ("--cn 3 standard=dvb-ngh rate=1/2", "3/15"),
        ("--cn 3 decoder.iterations=0", "decoder.iterations"),
        ("--cn 3 demapper.modulation=qpsk", "modulation=256qam"),
        ("--cn 3 demapper.llr_bits=1", "demapper.llr_bits"),
        ("--cn 3 schedule=25/75", "maxlog or exact"),
        ("--cn 3 schedule=25//75 demapper.kind=exact", "25/75/50"),
        ("--cn 3 schedule=25 decoder.iterations=9", "decoder.iterations=auto"),
    ],
)
def test_refusals(cli, words, named):
    cli.refuses(f"ber {words}", named)


def test_a_word_that_does_nothing_is_pointed_out(cli):
    outcome = cli(f"{QUICK} doppler_hz=80 demapper.llr_bits=4 --cn 3 --frames 1")
    assert "no effect" in outcome.err
    assert "doppler_hz, demapper.llr_bits" in outcome.err


def test_long_work_shows_a_bar_on_standard_error(cli, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("goldcell.cli.progress._LOG_SECONDS", 0)
    outcome = cli(f"{QUICK} --cn 5:6:1 --frames 2 --json")
    assert " 50% |" in outcome.err
    assert outcome.json["frames"] == 4


def test_the_function_takes_arrays_and_nested_keys():
    lines = []
    keys = {"frame": "short", "modulation": "qpsk", "demapper": {"kind": "genie"}}
    sweep = {"antennas": np.array([2])}
    result = goldcell.ber(cn=np.arange(2), frames=1, sweep=sweep, progress=lines.append, **keys)
    assert [point["fer"] for point in result.points + result.sweep[0].points] == [1, 1, 0, 0]
    assert lines[-1] == "antennas=2: 1 dB: 0 of 1 frames failed"


@pytest.mark.slow
def test_the_manuals_examples(cli):
    page = (Path(__file__).parents[2] / "docs/guides/link.md").read_text()
    shell, python = (page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("sh", "python"))
    lines = [line for line in shell.replace("\\\n", "").splitlines() if line.startswith("goldcell")]
    curve, loss, headroom = (cli.json(line.removeprefix("goldcell")) for line in lines)
    assert curve["points"][0]["fer"] > 0.1 > curve["points"][-1]["fer"]
    assert abs(loss["loss_db"]) < 0.5
    assert "found" in {design["status"] for design in headroom["sweep"]}
    exec(python, {})
