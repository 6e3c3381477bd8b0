"""Each format, read back by the tool that it is for or by a reader of its own."""

import csv
import re
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat

import goldcell
from goldcell.vectors.sets.vector_set import FILE_NAMES, load_vector_set

KEYS = {"modulation": "any", "words": 5000}
EVERY = "bin,dec,csv,mat,coe,mif,c"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("formats")
    goldcell.write_vectors("t-demapper", out=out, format=EVERY, **KEYS)
    return out


def words_of(folder, port):
    return [int(line, 16) for line in (folder / f"{port}.hex").read_text().split()]


def expected_rows(folder):
    stream = load_vector_set(folder).expected
    last = np.isin(np.arange(stream.words), stream.lengths.cumsum() - 1)
    mode = np.repeat(stream.user["modulation"], stream.lengths)
    return np.column_stack([stream.data["llr"], last, mode])


def printed(folder, *commands):
    for command in commands:
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return done.stdout


def test_a_format_adds_files_and_changes_none(folder, tmp_path):
    plain = goldcell.write_vectors("t-demapper", out=tmp_path, **KEYS).files
    assert [path.name for path in plain] == list(FILE_NAMES)
    again = goldcell.write_vectors("t-demapper", out=tmp_path / "again", format=EVERY, **KEYS).files
    for path in (*plain, *again):
        assert path.read_bytes() == (folder / path.name).read_bytes()


@pytest.mark.parametrize("port", ["input", "expected"])
def test_the_memory_files_hold_the_words(folder, port):
    words = words_of(folder, port)
    coe = (folder / f"{port}.coe").read_text().split("radix=16;\nmemory_initialization_vector=")[1]
    assert [int(word, 16) for word in coe.removesuffix(";\n").split(",")] == words
    mif = (folder / f"{port}.mif").read_text()
    pairs = [(int(a, 16), int(word, 16)) for a, word in re.findall(r"(\w+) : (\w+);", mif)]
    assert pairs == list(enumerate(words))
    assert f"DEPTH = {len(words)};" in mif


def test_readmemb_loads_the_words(folder, tmp_path):
    words = words_of(folder, "input")
    width = len((folder / "input.bin").read_text().split()[0])
    (tmp_path / "load.v").write_text(
        f"module load; reg [{width - 1}:0] w [0:{len(words) - 1}]; integer n; initial begin "
        f'$readmemb("input.bin", w); for (n = 0; n < {len(words)}; n = n + 1) $display("%h", w[n]);'
        " end endmodule"
    )
    build = ["iverilog", "-o", tmp_path / "sim", tmp_path / "load.v"]
    assert [int(x, 16) for x in printed(folder, build, ["vvp", tmp_path / "sim"]).split()] == words


def test_textio_reads_the_decimal_file(folder, tmp_path):
    (tmp_path / "expected.txt").write_bytes((folder / "expected.txt").read_bytes())
    (tmp_path / "load.vhd").write_text(
        "use std.textio.all; entity load is end; architecture a of load is begin process "
        'file f : text open read_mode is "expected.txt"; variable i, o : line;'
        " variable n : integer;"
        " begin while not endfile(f) loop readline(f, i); for k in 1 to 8 loop read(i, n); "
        "write(o, n); writeline(output, o); end loop; end loop; wait; end process; end;"
    )
    text = printed(tmp_path, ["ghdl", "-a", "load.vhd"], ["ghdl", "--elab-run", "load"])
    assert list(map(int, text.split())) == expected_rows(folder).ravel().tolist()


def test_a_c_compiler_takes_the_header(folder, tmp_path):
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "vectors.h"\n#include "vectors.h"\nint main(void) {\n'
        "for (int n = 0; n < T_DEMAPPER_EXPECTED_WORDS; n++) {\n"
        'for (int k = 0; k < 6; k++) printf("%d ", t_demapper_expected_llr[n][k]);\n'
        'printf("%d %d ", t_demapper_expected_tlast[n], t_demapper_expected_modulation[n]); } }\n'
    )
    build = ["cc", "-std=c99", "-Wall", "-Werror", "-pedantic", "-I", folder, "main.c"]
    text = printed(tmp_path, build, ["./a.out"])
    assert list(map(int, text.split())) == expected_rows(folder).ravel().tolist()


def test_the_csv_and_mat_files_name_their_columns(folder):
    header, *rows = csv.reader((folder / "expected.csv").read_text().splitlines())
    assert header == [*(f"llr_{n}" for n in range(6)), "tlast", "modulation"]
    assert_array_equal(np.array(rows, int), expected_rows(folder))
    arrays = loadmat(folder / "vectors.mat")
    columns = [arrays[f"expected_{name}"] for name in ("llr", "tlast", "modulation")]
    assert_array_equal(np.hstack(columns), expected_rows(folder))


def test_files_left_from_other_vectors_are_reported(tmp_path):
    goldcell.write_vectors("rs-encoder", out=tmp_path, format=["CSV", "$readmemb"])
    assert goldcell.write_vectors("rs-encoder", out=tmp_path).warnings == []
    (warning,) = goldcell.write_vectors("rs-encoder", out=tmp_path, seed=2, format="bin").warnings
    assert "input.csv, expected.csv;" in warning


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "xls"}, "unknown format"),
        ({"format": "dec", "word_bits": 40}, "too wide for a VHDL integer"),
        ({"top": "mine"}, "add format=sv"),
        ({"format": "sv", "top": "a; $system(b)"}, "top= must be"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path, options, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        goldcell.write_vectors("bb-scrambler", out=tmp_path, words=1, **options)
    assert not list(tmp_path.iterdir())
