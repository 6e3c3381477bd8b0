import io
import json
import random
import struct
import zipfile

import numpy as np
import pytest

from goldcell.errors import InputError
from goldcell.runtime.text_table import MAX_CSV_BYTES
from goldcell.vectors.io.config_reader import read_config
from goldcell.vectors.io.readers import read_arrays

NAMES = ("y", "h", "noise_var")
CELLS = {"y": [0.5 - 0.25j, -1.5 + 2j], "h": [1, 0.75j], "noise_var": [0.1, 0.2]}
CLEAN = "y_re,y_im,h_re,h_im,noise_var\n0.5,-0.25,1,0,0.1\n-1.5,2,0,0.75,0.2\n"
HEADER, BODY = CLEAN.split("\n", 1)
TABLE = np.loadtxt(io.StringIO(BODY), delimiter=",")


def saved(folder, content, name="in.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def as_lists(arrays):
    return {name: array.tolist() for name, array in arrays.items()}


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Messung für Kanal 21\n" + CLEAN).encode("cp1252"),
    "windows-1252 far down": (CLEAN + "\n" * 300_000 + "# 20 °C\n").encode("cp1252"),
    "dos": CLEAN + "\x1a",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "case and spaces": "Y Re, Y-IM ,hReal,H_imag,Noise Var\n" + BODY,
    "i and q": "y_i,y_q,h_i,h_q,noise_var\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "comments": "# y, h and noise_var\n" + CLEAN.replace("0.1\n", "0.1 # first\n% more\n"),
    "titles": "Capture of y at site 3\n2024\n\n" + CLEAN,
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "pandas index": f",{HEADER}\n0,0.5,-0.25,1,0,0.1\n1,-1.5,2,0,0.75,0.2",
    "joined files": CLEAN.replace("0.1\n", f"0.1\n\ufeff{HEADER}\n"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "literals": "y,h,noise_var\n0.5 - 0.25i,1,1e-1\n(-1.5+2j),0.75J,(0.2+0j)\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_csv_reads_the_same_however_it_was_saved(tmp_path, form):
    arrays = read_arrays(saved(tmp_path, SAME_TABLE[form]), NAMES)
    assert as_lists(arrays) == CELLS
    assert arrays["noise_var"].dtype == np.float64


def test_csv_keeps_other_columns_and_settings_typed_once(tmp_path):
    text = 'y,h,noise_var,Modulation,rate,note\n1,1,0.1,QPSK,1/2,"a,\nb"\n2,1,,16qam,,c\n'
    arrays = as_lists(read_arrays(saved(tmp_path, text), NAMES))
    assert arrays == {
        **{"y": [1, 2], "h": [1, 1], "noise_var": 0.1},
        **{"modulation": ["QPSK", "16qam"], "rate": "1/2", "note": ["a, b", "c"]},
    }


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("0,1,1\n1,0,0\n", [[0, 1, 1], [1, 0, 0]]),
        ("Block 3\nb0;b1\n0;1\n\n1;0\n", [[0, 1], [1, 0]]),
        ("# bits, two to a row\n0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("# bits\n0 1\n1 0\n", [[0, 1], [1, 0]]),
        ("0\n1\n", [0, 1]),
        ("Report\n2024\nBITS\n0\n1\n", [0, 1]),
    ],
)
def test_a_grid_is_the_array_of_a_single_array_core(tmp_path, text, bits):
    arrays = read_arrays(saved(tmp_path, text), ["bits"])
    assert as_lists(arrays) == {"bits": bits}
    assert arrays["bits"].dtype == np.int64


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        (CLEAN.replace("0.75", "abc"), NAMES, "line 3, column h_im: 'abc' is not"),
        (CLEAN.replace("0.75", "NaN"), NAMES, "line 3, column h_im: 'NaN' is not"),
        (CLEAN.replace("0.75", "1_0"), NAMES, "line 3, column h_im"),
        (CLEAN.replace("-1.5", "(1.5)"), NAMES, "line 3, column y_re"),
        (CLEAN.replace("-1.5", "#DIV/0!"), NAMES, "line 3, column y_re"),
        (CLEAN.replace("0.75", ""), NAMES, "line 3, column h_im: the value is missing"),
        (CLEAN.replace(".", ","), NAMES, "line 2: 8 values, but the header on line 1 names 5"),
        (CLEAN.replace(",", ";").replace("0.75", "1,234"), NAMES, "line 3: '1,234' has a comma"),
        ("y\th\tnoise_var\n1,234\t1\t1\n", NAMES, "line 2: '1,234' may have"),
        (CLEAN.replace("0.1", '"0.1'), NAMES, "line 2: a quote is never closed"),
        (CLEAN.replace("h_im", "H_RE"), NAMES, "line 1: the name 'h_re' is there twice"),
        (CLEAN.replace("h_im", "other"), NAMES, "h is missing; the file has 'h_re'"),
        ("y,y_re,y_im,h,noise_var\n1,1,1,1,1\n", NAMES, "y is there twice"),
        (HEADER, NAMES, "no values below the header"),
        (BODY, NAMES, "no header row"),
        ("", NAMES, "empty"),
        ("0,1\n1\n", ["bits"], "line 2: 1 values, but line 1 has 2"),
        ("err,1,0\n1,1,0\n", ["bits"], "line 1, column 1"),
        ("O\n1\n", ["bits"], "line 1, column 1"),
        ('bits\n1\n""\n1\n', ["bits"], "line 3, column bits: the value is missing"),
    ],
)
def test_csv_is_refused_with_line_and_cause(tmp_path, text, names, message):
    with pytest.raises(InputError, match=f"in.csv': .*{message}"):
        read_arrays(saved(tmp_path, text), names)


def test_npy_in_each_shape(tmp_path):
    fields = np.rec.fromarrays(TABLE.T, names=HEADER.upper())
    for array in (TABLE, TABLE.astype(">f8"), np.array(list(CELLS.values())).T, fields):
        assert as_lists(read_arrays(saved(tmp_path, npy(array), "in.npy"), NAMES)) == CELLS
    assert read_arrays(saved(tmp_path, npy(TABLE), "in.npy"), ["bits"])["bits"].shape == (2, 5)
    with pytest.raises(InputError, match="3 complex columns or 5 real ones"):
        read_arrays(saved(tmp_path, npy(TABLE[:, :3]), "in.npy"), NAMES)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the reader unpickled an array",)


def test_npz_gives_everything_but_never_unpickles(tmp_path):
    path = tmp_path / "in.npz"
    np.savez_compressed(path, Y=CELLS["y"], h=CELLS["h"], noise_var=0.1, mode="a", x=[Tripwire()])
    assert as_lists(read_arrays(path, NAMES)) == CELLS | {"noise_var": 0.1, "mode": "a"}
    with pytest.raises(InputError, match="x holds pickled"):
        read_arrays(path, ["x"])


def test_sizes_are_refused_before_they_are_read(tmp_path):
    def header(count):
        buffer = io.BytesIO()
        description = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
        np.lib.format.write_array_header_1_0(buffer, description)
        return buffer.getvalue()

    with pytest.raises(InputError, match="the limit is 2,048 MiB"):
        read_arrays(saved(tmp_path, header(10**12), "a.npy"), ["bits"])
    with pytest.raises(InputError, match="should take 800,000,000 bytes, but 0 are there"):
        read_arrays(saved(tmp_path, header(10**8), "a.npy"), ["bits"])

    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bits.npy", header(1))
    bomb = bytearray((tmp_path / "bomb.npz").read_bytes())
    struct.pack_into("<I", bomb, bomb.index(b"PK\1\2") + 24, 3 << 30)
    with pytest.raises(InputError, match=r"unpacked archive takes .* the limit"):
        read_arrays(saved(tmp_path, bytes(bomb), "bomb.npz"), ["bits"])

    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(MAX_CSV_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 256 MiB"):
        read_arrays(tmp_path / "sparse.csv", NAMES)


def test_things_that_are_not_input_files(tmp_path):
    for path, message in (
        (tmp_path / "absent.npz", "No such file"),
        (tmp_path, "not a plain file"),
        (saved(tmp_path, CLEAN, "in.npz"), "not a numpy file"),
        (saved(tmp_path, b"PK\3\4", "in.xlsx"), "must be .npz, .npy, .mat or .csv"),
    ):
        with pytest.raises(InputError, match=message):
            read_arrays(path, NAMES)


@pytest.mark.parametrize("name", ["in.csv", "grid.csv", "in.npy", "in.npz", "c.toml", "c.json"])
def test_damaged_files_raise_only_one_line(tmp_path, name):
    archive = io.BytesIO()
    np.savez_compressed(archive, **CELLS)
    whole = {
        "in.csv": CLEAN.encode(),
        "grid.csv": b'a,b\n0,"1"\n1,0\n',
        "in.npy": npy(TABLE),
        "in.npz": archive.getvalue(),
        "c.toml": b'format_version = 1\n[a]\nb = "c"\n',
        "c.json": b'{"format_version": 1, "a": {"b": [1]}}',
    }[name]
    names, draw, messages = ["bits"] if name == "grid.csv" else NAMES, random.Random(1), []
    for _ in range(400):
        damaged = bytearray(whole[: draw.choice([len(whole), draw.randint(1, len(whole))])])
        for _ in range(draw.randrange(4)):
            byte = draw.choice([draw.randrange(256), *b'",\n#'])
            damaged[draw.randrange(len(damaged))] = byte
        path = saved(tmp_path, bytes(damaged), name)
        try:
            read_config(path) if name.startswith("c.") else read_arrays(path, names)
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert not any("\n" in message for message in messages)


KEYS = {"modulation": "256qam", "demapper": {"llr_bits": 6}}
TOML = 'format_version = 1\nmodulation = "256qam"  # rotated\n[demapper]\nllr_bits = 6\n'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.toml", TOML),
        ("c.toml", TOML.replace("\n", "\r\n").encode("utf-8-sig")),
        ("c.toml", TOML.replace(" = ", "\xa0=\xa0")),
        ("c.JSON", json.dumps(KEYS).encode("utf-16")),
        ("c.txt", json.dumps(KEYS | {"Format-Version": 1})),
        ("m.json", json.dumps({"format": "goldcell-vectors", "format_version": 1, "config": KEYS})),
    ],
)
def test_configs(tmp_path, name, content):
    assert read_config(saved(tmp_path, content, name)) == KEYS


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("c.json", '{"a": 1, "a": 2}', "'a' is there twice"),
        ("c.json", '{"a": {"B-c": 1}, "a.b_c": 2}', "'a.b_c' is there twice"),
        ("c.toml", "a = 1\na = 2\n", "line 2"),
        ("c.toml", "modulation = 256qam", "line 1.*quotes"),
        ("c.toml", "format_version = 2", "format_version is '2'"),
        ("c.json", '{"format": "goldcell-vectors", "format_version": 2}', "upgrade goldcell"),
        ("c.json", '{\n"a": 1,\n}', "line [23]"),
        ("c.json", "[1]", "table of keys"),
        pytest.param("c.json", "[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_configs(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read_config(saved(tmp_path, content, name))


def test_another_name_serves_only_where_the_file_gives_it(tmp_path):
    path = tmp_path / "stream.csv"
    for text, name in (
        ("Bytes\n71\n3\n", "bytes"),
        ("71\n3\n", "bits"),
        ("# bytes\n71\n3\n", "bits"),
    ):
        path.write_text(text)
        assert {
            k: v.ravel().tolist() for k, v in read_arrays(path, ["bits"], ["bytes"]).items()
        } == {name: [71, 3]}
    path.write_text("bits\nn/a\n1\n0\n")
    with pytest.raises(InputError, match="line 2"):
        read_arrays(path, ["bits"], ["bytes"])
