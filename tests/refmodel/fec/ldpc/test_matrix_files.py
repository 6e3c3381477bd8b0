"""A user's own matrix: its files, its refusals, and encoding by elimination."""

import json
import pickle

import numpy as np
import pytest
from support.ldpc_matrices import alist_text, dense, random_matrix_keys

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.families import ccsds_code, wifi_code
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder

GRID = "0 -1 1 2 0 -1\n2 1 -1 0 0 0\n1 4 3 -1 -1 0\n"


def code_in(folder, text, name="h.txt", encoding="utf-8", **keys):
    (folder / name).write_bytes(text.encode(encoding))
    return LdpcChoice(code=folder / name, **keys).ldpc_codes[0]


def earliest_message(matrix, shortened):
    """Dense elimination from the last column to the first."""
    matrix, free = matrix.copy(), []
    for place in reversed([n for n in range(matrix.shape[1]) if n not in shortened]):
        rows = np.flatnonzero(matrix[:, place])
        if len(rows):
            matrix[rows] ^= matrix[rows[0]]
        else:
            free.append(place)
    return free[::-1]


def test_random_matrices_are_encoded_with_the_message_as_early_as_can_be():
    deficient = scattered = 0
    for seed in range(60):
        (code,) = LdpcChoice(**random_matrix_keys(seed)).ldpc_codes
        matrix, z = dense(code), code.lifting
        zeros = [c * z + lane for c in code.shortened for lane in range(z)]
        assert code.information.tolist() == earliest_message(matrix, zeros)
        messages = np.random.default_rng(seed).integers(0, 2, (3, code.k))
        words = ldpc_encode(code, messages)
        assert np.array_equal(words[:, code.information], messages)
        assert not (words.astype(int) @ matrix.T % 2).any()
        assert not words[:, zeros].any()
        deficient += code.k > code.n - len(matrix) - len(zeros)
        scattered += code.information[-1] >= code.k + len(zeros)
    assert min(deficient, scattered) > 10


@pytest.mark.parametrize(
    "text",
    [
        GRID.replace(" ", ",").replace("\n", ",,\r\n"),
        GRID.replace(" ", ";"),
        GRID.replace(" ", ",0;").replace("\n", ",0\n"),
        GRID.replace(" ", "\t").replace("-1", "-"),
        GRID.replace(" ", ".000e+00  ").replace("-1", "\u22121"),
        "\ufeffRate one half\n\n# z = 5\n" + GRID.replace("\n", " # a row\n"),
        "H = [" + GRID.strip().replace("\n", "; ") + "];",
        "H = [\n" + GRID.replace("\n", "; % a row\n") + "];",
        "int h[3][6] = {\n{" + GRID.strip().replace(" ", ", ").replace("\n", "},\n{") + "}\n};",
        "".join(f"H({n},:) = [{row}];\n" for n, row in enumerate(GRID.splitlines(), 1)),
        "6 3 5\n\n" + GRID,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_as_people_save_them_read_alike(tmp_path, text, encoding):
    expected = code_in(tmp_path, GRID, lifting=5)
    assert expected.layers[1] == ((0, 2), (1, 1), (3, 0), (4, 0), (5, 0))
    assert code_in(tmp_path, text, encoding=encoding, lifting=5).layers == expected.layers


def test_qc_file_states_its_lifting_size_and_its_puncturing(tmp_path):
    code = code_in(tmp_path, f"6 3 5\n{GRID}\n0 1 1 1 1 1\n", "h.qc", shortened="1")
    assert (code.lifting, len(code.layers), code.sent_columns) == (5, 3, [2, 3, 4, 5])


@pytest.mark.parametrize("code", [wifi_code(648, "3/4"), ccsds_code(1280, "4/5")], ids=str)
def test_alist_gives_back_its_circulants(tmp_path, code):
    for text in (alist_text(dense(code)), alist_text(dense(code).T, padded=False)):
        found = code_in(tmp_path, text, "h.alist")
        assert found.lifting == code.lifting
        assert found.layers == tuple(tuple(sorted(layer)) for layer in code.layers)


def test_alist_that_is_not_quasi_cyclic_is_encoded_and_decoded(tmp_path):
    rng = np.random.default_rng(1)
    matrix = dense(wifi_code(648, "1/2"))[:, rng.permutation(648)]
    code = code_in(tmp_path, alist_text(matrix), "h.alist")
    assert (code.lifting, code.k) == (1, 324)
    for command in (goldcell.write_verilog, goldcell.explore):
        with pytest.raises(InputError, match="not quasi-cyclic, so there is no RTL"):
            command("ldpc-decoder", code=tmp_path / "h.alist", out=tmp_path / "out")
    words = ldpc_encode(code, rng.integers(0, 2, (40, 324)))
    assert not (words.astype(int) @ matrix.T % 2).any()
    llrs = 4 * (1 - 2.0 * words + np.sqrt(0.5) * rng.standard_normal(words.shape))
    assert np.array_equal(SumProductDecoder(code).decode_rows(llrs, 50).bits, words)


ALIST = "4 2\n2 3\n1 2 2 1\n3 3\n1 0\n1 2\n1 2\n2 0\n1 2 3\n2 3 4\n"


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (GRID.replace("0 0 0", "0 0"), {}, "line 2: 5 values, but line 1 has 6"),
        ("# title\n" + GRID, {"lifting": 4}, "line 4: the shift 4 in column 1 is out of range"),
        (GRID.replace("4", "-2"), {}, "line 3: the shift -2 in column 1"),
        (GRID.replace("4", "1.5"), {}, "line 3: '1.5' is not a whole number"),
        (GRID.replace("4", "nan"), {}, "line 3: 'nan' is not a whole number"),
        (GRID.replace("4", "").replace(" ", ","), {}, "line 3: a value is missing"),
        (GRID.replace("4", "2+2"), {}, "line 3: column 1 has the shift 2 twice"),
        (GRID + "-1 " * 6, {}, "line 4: the row is empty"),
        (GRID + "-1 " * 5 + "0", {}, "line 4: a row needs two entries"),
        (GRID.replace("\n", " -1\n"), {}, "line 1: column 6, counted from 0, is empty"),
        (GRID * 2, {}, "line 6: 6 columns need fewer rows"),
        ("0 " * 129, {}, "line 1: the row has 129 entries, and the limit is 128"),
        ("0 " * 65, {"lifting": 4096}, "line 1: .* the limit is 262,144"),
        (("0 " * 70 + "\n") * 65, {}, "line 65: column 0 passes the limit of 64"),
        (("0 " * 64 + "\n") * 9, {"lifting": 4096}, "line 9: .* 2,097,152 ones"),
        (("0 " * 16 + "\n") * 7, {"lifting": 4096}, "dense elimination, and the limit is 16,384"),
        ("", {}, "no numbers"),
        (f"Base: [{GRID}]", {}, "line 1: a row begins with the text 'Base:'"),
        (f"H1 = [{GRID}];\nH2 = [0 1 2 3 4 0];", {}, "line 5: a second variable begins"),
        (GRID, {"lifting": None}, "needs one lifting size"),
        (GRID, {"rate": "1/2"}, "rate does not apply"),
        (GRID, {"standard": "wifi"}, "takes the place of standard=wifi"),
        (GRID, {"punctured": "6"}, "names column 6, but they are 0 to 5"),
        (GRID, {"punctured": "1", "shortened": "0-1"}, "column 1 cannot be both"),
        (GRID, {"shortened": "0-2"}, "no column for a message"),
        ("6 4 5\n" + GRID, {}, "line 1: it states 4 rows, but 3 follow"),
        ("6 2 5\n" + GRID, {}, "line 4: .* only a puncturing pattern"),
        ("6 3 7\n" + GRID, {}, "lifting=5 was given, but .* has lifting=7"),
        (ALIST, {}, "lifting=5 was given, but .* is not quasi-cyclic"),
        (ALIST.replace("2 3 4", "2 3 5"), {}, "line 10: the place 5 is out of range"),
        (ALIST.replace("2 3 4", "1 3 4"), {}, "line 10: row 2 and column 1, on line 5, disagree"),
        (ALIST.replace("1 2 2 1", "0 2 2 1"), {}, "line 3: column 1 is empty"),
        (ALIST.replace("1 2 3", "1 2"), {}, "line 9: 2 different places"),
        (ALIST.removesuffix("2 3 4\n"), {}, "line 9: the file ends"),
        (ALIST.replace("4 2", "400000 2", 1), {}, "line 1: .* 262,144"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_bad_matrix_is_refused_with_its_line(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        code_in(tmp_path, text, **{"lifting": 5} | keys)


@pytest.mark.parametrize("shift", [-2, 0.5, np.nan, np.inf, 1e30])
def test_an_array_of_other_numbers_than_shifts_is_refused(shift):
    with pytest.raises(InputError, match="whole shifts from 0 to 4095"):
        LdpcChoice(code=[[0, 1, shift, 0], [1, 0, 2, 2]], lifting=3)


def test_config_holds_the_matrix_itself(tmp_path):
    (path := tmp_path / "h.qc").write_text(f"6 3 5\n{GRID}0 1 1 1 1 1\n")
    choice = LdpcChoice(code=path)
    made = goldcell.write_vectors("ldpc-encoder", out=tmp_path / "set", code=path)
    path.unlink()
    manifest = (tmp_path / "set" / "manifest.json").read_text()
    assert made.files
    assert "h.qc" not in manifest
    stored = {k: v for k, v in json.loads(manifest)["config"].items() if k != "word_bits"}
    assert LdpcChoice.from_keys(stored).ldpc_codes == choice.ldpc_codes
    assert pickle.loads(pickle.dumps(choice)).ldpc_codes == choice.ldpc_codes
    (of_array,) = LdpcChoice(code=np.loadtxt(GRID.splitlines()), lifting=5).ldpc_codes
    assert of_array.layers == choice.ldpc_codes[0].layers


def test_a_matrix_of_your_own_is_never_recorded_as_a_standards():
    keys = {"code": np.loadtxt(GRID.splitlines()), "lifting": 5}
    arrays = {"llr": np.ones(30)}
    stored = goldcell.model("ldpc-decoder", arrays, **keys).config
    assert stored["standard"] == "auto"
    for standard in ("auto", "dvb-t2"):
        again = goldcell.model("ldpc-decoder", arrays, **stored | {"standard": standard})
        assert again.config == stored
    assert LdpcChoice(standard="auto") == LdpcChoice()
