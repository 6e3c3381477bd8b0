"""`goldcell check` on output as simulators write it, and as people then save it."""

import re
import shutil
from xml.etree import ElementTree

import pytest

import goldcell
from goldcell.cli import main
from goldcell.vectors.judge import text_pieces


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Words of 19 bits: two signed 5-bit lanes, tlast, and a 2-bit mode."""
    out = tmp_path_factory.mktemp("set")
    keys = {"modulation": "qpsk", "fft": "any", "priority": "any"}
    goldcell.write_vectors("t-demapper", out=out, words=300, format="bin,dec,csv", **keys)
    return out


@pytest.fixture
def check(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(text_pieces, "_PIECE_CHARACTERS", 700)

    def checked(suffix, change=lambda text: text, **options):
        content = change((folder / f"expected.{suffix}").read_text())
        path = tmp_path / "my 'output'; $x.log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return goldcell.check(folder, path, **options)

    return checked


def each_line(form):
    return lambda text: "".join(form(n, line) + "\n" for n, line in enumerate(text.splitlines()))


def at_line(number, new):
    return each_line(lambda n, line: new if n + 1 == number else line)


def unsigned(text):
    return re.sub(r"-\d+", lambda number: str(int(number[0]) + 32), text)


ANY_FILE = {
    "as it is": lambda text: text,
    "BOM and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "CR": lambda text: text.replace("\n", "\r"),
    "capitals": str.upper,
    "no last line end": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \t\n;;\n"),
    "comments": each_line(lambda n, line: f"{line} {('//', '#', '--', '%')[n % 4]} é {n}"),
    "block comments": each_line(lambda n, line: f"/* word\n{n} */ {line}"),
    "a title": lambda text: "Simulation output, 3 May\n=======\n" + text,
    "semicolons": each_line(lambda n, line: re.sub("[ ,]", ";", line) + ";"),
    "quotes": lambda text: re.sub(r"[^,\s]+", r'"\g<0>"', text),
}
ONE_FORM = {
    "0x": ("hex", each_line(lambda n, line: f"0X{line}")),
    "0x and short": ("hex", each_line(lambda n, line: hex(int(line, 16)))),
    "no leading zeros": ("hex", each_line(lambda n, line: f"{int(line, 16):x}")),
    "more leading zeros": ("hex", each_line(lambda n, line: line.zfill(16))),
    "Verilog literals": ("hex", each_line(lambda n, line: f"19'h{line[0]}_{line[1:]}")),
    "VHDL literals": ("hex", each_line(lambda n, line: f'x"{line}",')),
    "@ marks": ("hex", each_line(lambda n, line: f"@{n:04X}\n{line}" if n % 8 == 0 else line)),
    "numbered": ("hex", each_line(lambda n, line: f"{n}: {line}")),
    "one line": ("hex", lambda text: text.replace("\n", " ")),
    "a header": ("hex", lambda text: f"data\n{text}"),
    "0b": ("bin", each_line(lambda n, line: f"0b{line}")),
    "unsigned": ("txt", unsigned),
    "aligned": ("txt", lambda text: re.sub(r"\S+", lambda x: x[0].rjust(6), text)),
    "decimal points": ("txt", lambda text: re.sub(r"\d+", r"\g<0>.0", text)),
    "exponents": ("txt", lambda text: re.sub(r"\d+", lambda x: f"{int(x[0]):.18e}", text)),
    "remarks": ("csv", each_line(lambda n, line: f"{line},{'checked' if n else 'Remarks'}")),
    "other names": ("csv", at_line(1, "LLR[0], LLR[1], m_axis_tlast, FFT, Priority")),
    "other order": ("csv", each_line(lambda n, line: "\t".join(line.split(",")[::-1]))),
    "a time column": ("csv", each_line(lambda n, line: f"{n * 1.5 or 'time (ns)'},{line}")),
    "the header again": ("csv", lambda text: text + text.splitlines()[0]),
    "signals": (
        "hex",
        lambda text: (
            "tdata,tlast,tuser\n"
            + each_line(lambda n, x: f"{x[1:]},{int(x[0]) & 1},{int(x[0]) >> 1}")(text)
        ),
    ),
}
SAVED = {
    **{f"{x} {name}": (x, f) for name, f in ANY_FILE.items() for x in ("hex", "bin", "txt", "csv")},
    **ONE_FORM,
}


@pytest.mark.parametrize(("suffix", "save"), SAVED.values(), ids=SAVED)
def test_a_saved_file_reads_like_a_clean_one(check, suffix, save):
    assert check(suffix, save).passed

    def with_one_fault(text):
        lines = text.splitlines(keepends=True)
        first = {"hex": 4, "bin": 18}.get(suffix, int(lines[200].startswith("-")))
        lines[200] = lines[200][:first] + "01"[lines[200][first] == "0"] + lines[200][first + 1 :]
        return save("".join(lines))

    verdict = check(suffix, with_one_fault)
    assert (verdict.passed, verdict.mismatches) == (False, 1)
    assert verdict.first_mismatches[0].word == 200 - (suffix == "csv")


@pytest.mark.parametrize(
    ("suffix", "word"),
    [("hex", "0000X"), ("hex", "0x000"), ("hex", "zzzzz"), ("bin", "U" * 19), ("txt", "x 0 0 0 0")],
)
@pytest.mark.parametrize("line", [1, 250])
def test_x_and_z_are_mismatches(check, suffix, word, line):
    verdict = check(suffix, at_line(line, word))
    (first,) = verdict.first_mismatches
    assert not verdict.passed
    assert first.word == line - 1
    assert "x" in [difference.actual for difference in (first, *first.also)]


def test_x_in_a_field_that_is_left_out_does_not_count(check):
    unknown_mode = each_line(lambda n, line: "xx" + line[2:])
    assert check("bin", unknown_mode, ignore="fft,priority").passed
    assert not check("bin", unknown_mode, ignore="fft").passed


def test_padding_must_be_zero_unless_it_is_left_out(check):
    padded = each_line(lambda n, line: line[:-6] + "1" + line[-5:])
    assert check("bin", padded).first_mismatches[0].field == "padding"
    assert check("bin", padded, ignore="padding").passed


def test_a_file_of_tdata_alone_fails_with_the_remedy(check):
    tdata = each_line(lambda n, line: line[1:])
    verdict = check("hex", tdata)
    assert not verdict.passed
    assert verdict.notes[-1].endswith("--ignore tlast,fft,priority")
    assert check("hex", tdata, ignore="tlast,fft,priority").passed
    lanes = each_line(lambda n, line: line.rsplit(" ", 3)[0])
    assert check("txt", lanes, ignore=["tlast", "fft", "priority"]).passed


def test_a_cut_or_a_longer_file_fails(check):
    assert check("hex", lambda text: text[:-12]).mismatches == 2
    assert check("hex", lambda text: text + text[:6]).mismatches == 1
    assert check("hex", lambda text: text[6:]).causes[0].name == "off-by-one"


@pytest.mark.parametrize(
    ("suffix", "change", "cause"),
    [
        ("hex", at_line(250, "0012g"), "line 250: '0012g' is not a hexadecimal"),
        ("hex", at_line(1, "0012g"), "line 1: '0012g' is not a hexadecimal"),
        ("hex", at_line(250, "VCD info: dump"), "line 250: 'info:' is not the address"),
        ("hex", at_line(7, "80000"), "line 7: '80000' is wider than the 19 bits"),
        ("hex", at_line(7, "1" * 999), "line 7: .* is wider"),
        ("hex", at_line(7, "-1"), "line 7: '-1' is not"),
        ("hex", lambda text: f"@0\n{text}@5\n", "'@5' is not the address"),
        ("hex", lambda text: "// nothing came\n", "holds no words"),
        ("hex", lambda text: "", "is empty"),
        ("hex", lambda text: b"PK\3\4\0\0\0", "not a text file"),
        ("bin", at_line(250, "2" * 19), "line 250: .* is not a binary"),
        ("txt", at_line(9, "1 2 0 0"), "line 9: .* does not have 5 numbers"),
        ("csv", at_line(9, "1,,0,0,0"), "line 9: .* does not have 5 numbers"),
        ("csv", at_line(9, "1,2.5,0,0,0"), "line 9: '2.5' is not a whole"),
        ("csv", at_line(9, "1,2.5E+00,0,0,0"), "line 9: '2.5e.00' is not a whole"),
        ("csv", at_line(2, "NaN,1,0,0,0"), "line 2: 'nan' is not a whole"),
        ("csv", at_line(9, "#DIV/0!,1,0,0,0"), "line 9: '#div/0!' is not a whole"),
        ("hex", at_line(9, "1.2E+03"), "line 9: '1.2e.03' is"),
        ("csv", at_line(9, "1,32,0,0,0"), "line 9: '32' does not fit llr"),
        ("csv", at_line(9, f"1,{2**64},0,0,0"), "line 9: .* does not fit llr"),
        ("csv", at_line(1, "llr_0,llr_1,tlast,fft,fft"), "fft twice"),
        ("csv", at_line(1, "llr_0,llr_1,tlast,fft,other"), "no priority"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_line(check, suffix, change, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        check(suffix, change)


@pytest.mark.parametrize("name", ["input.hex", "expected.hex", "vectors.npz", "manifest.json"])
@pytest.mark.parametrize("spoil", [lambda x: x[:-9], lambda x: x.replace(b"1", b"0", 1)])
def test_a_cut_or_tampered_set_is_refused(folder, tmp_path, name, spoil):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / name).write_bytes(spoil((copy / name).read_bytes()))
    with pytest.raises(goldcell.InputError, match=name):
        goldcell.check(copy, copy / "expected.hex")


def test_the_command_gives_a_status_and_junit(folder, tmp_path, capsys):
    junit = tmp_path / "junit.xml"
    for name, status in (("expected.csv", 0), ("input.csv", 2), ("expected.txt", 1)):
        extra = ["--format", "HEX"] * (status == 1)
        text = (folder / name).read_text()
        (tmp_path / name).write_text(text.replace("-", "") if extra else text)
        words = ["check", str(folder), str(tmp_path / name), "--junit", str(junit), *extra]
        assert main(words) == status
        assert ElementTree.parse(junit).getroot().get("failures") == str(min(status, 1))
    assert "FAIL" in capsys.readouterr().out


@pytest.mark.slow
def test_a_loss_is_measured_from_files(tmp_path):
    keys = {"modulation": "16qam", "for_loss": True, "words": 10_000}
    goldcell.write_vectors("t-demapper", out=tmp_path / "ours", **keys)
    goldcell.write_vectors("t-demapper", out=tmp_path / "theirs", csi=False, **keys)
    verdict = goldcell.check(tmp_path / "ours", tmp_path / "theirs" / "expected.hex", max_loss=0.2)
    assert not verdict.passed
    assert verdict.to_json()["loss"]["loss_db"] > 0.2
