import numpy as np
import pytest
from scipy.io import savemat

import goldcell
from goldcell import InputError

RNG = np.random.default_rng(0)
Y, H = RNG.standard_normal((2, 3, 40)) + 1j * RNG.standard_normal((2, 3, 40))
CELLS = {"y": Y, "h": H, "noise_var": [0.1, 0.2, 0.3], "modulation": ["qpsk", "16qam", "qpsk"]}
FLAT = {"y": Y.ravel(), "h": 1, "noise_var": 0.1, "modulation": "16qam"}


@pytest.mark.parametrize(
    ("arrays", "saved", "options"),
    [
        (CELLS, CELLS, {}),
        (CELLS, CELLS | {"modulation": np.array(CELLS["modulation"], object)}, {}),
        (CELLS, {"capture": CELLS, "notes": [{"a": 1}, {"b": 2}]}, {"do_compression": True}),
        (FLAT, FLAT, {"oned_as": "column"}),
        (FLAT, {"Y": Y.ravel(), "H": 1.0, "noiseVar": 0.1, "modulation": "16qam"}, {"format": "4"}),
    ],
)
def test_a_mat_file_gives_what_its_arrays_give(tmp_path, arrays, saved, options):
    savemat(tmp_path / "x.mat", saved, **options)
    got, want = (goldcell.model("t-demapper", x).arrays for x in (tmp_path / "x.mat", arrays))
    assert np.array_equal(got["llr"], want["llr"])


def test_bytes_may_be_doubles(tmp_path):
    words = np.zeros((2, 204))
    words[1, 7] = 200
    savemat(tmp_path / "x.mat", {"bytes": words})
    assert goldcell.model("rs-decoder", tmp_path / "x.mat").arrays["errors"].tolist() == [0, 1]


def test_other_files_are_refused_with_the_remedy(tmp_path):
    savemat(path := tmp_path / "x.mat", FLAT)
    whole = path.read_bytes()
    for content in (
        whole[:300],
        whole[:124] + b"\0\2IM" + bytes(400),
        b"# Created by Octave\n" * 9,
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match="-v7"):
            goldcell.model("t-demapper", path)
