"""Point files, as people save them and as they get them wrong."""

import json

import numpy as np
import pytest
from support.point_sets import random_points, table_of

from goldcell.errors import InputError
from goldcell.refmodel.mapping.points.config import ConstellationKeys

CLEAN = "label,i,q\n0,1.5,1\n1,1,-1\n2,-1,1\n3,-1,-1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return ConstellationKeys(constellation=tmp_path / "points.csv")

    return read


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1, 32767, 1e200])
def test_points_at_any_scale_get_unit_power_and_survive_being_stored(read, scale):
    points = random_points(3, 5)
    config = read(table_of(points * scale))
    wanted = points / np.sqrt(np.mean(np.abs(points) ** 2))
    np.testing.assert_allclose(config.points.points, wanted, atol=1e-11)
    assert ConstellationKeys.from_keys(json.loads(json.dumps(config.to_keys()))) == config


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("-", "\u2212"), "utf-8"),
        ("# mine\n\nQ  I  Label\n-1 -1 3\n1 1.5 0\n-1 1 1\n1 -1 2", "utf-8"),
        ("label,i,q,note\n00,1.5,1,a\n01,1,-1,\n10,-1,1,\n11,-1,-1,\n,,,\n", "utf-8"),
        ("# label i q\n0.0e+00 1.5 1\n1.0e+00 1 -1\n0x2 -1 1\n0b11 -1 -1\n", "utf-8"),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2,-1,1", "1,-1,1", "line 4: label 1 repeats that of line 3"),
        ("2,-1,1", "7,-1,1", "line 4: label 2 is missing"),
        ("2,-1,1", ",-1,1", "line 4: the label is missing"),
        ("2,-1,1", "2.5,-1,1", "line 4: the label '2.5' is no whole number"),
        ("1,1,-1\n", "", "line 3: label 1 is missing"),
        ("3,-1,-1\n", "", "line 4: the count of points must be a power of two"),
        ("2,-1,1", "2,-1,one", "line 4, column q: 'one' is not a finite number"),
        ("2,-1,1", "2,nan,1", "line 4, column i: 'nan' is not a finite number"),
        ("2,-1,1", "2,1+1j,1", "line 4, column i: .* is not a real number"),
        ("2,-1,1", "2,-1", "line 4, column q: the value is missing"),
        ("2,-1,1", "2,-1,1,5", "line 4: 4 values"),
        ("i,q", "i,z", "line 1: no column is named q"),
        (CLEAN, "label,i,q\n0,0,0\n1,0,0\n", "all the points are the same"),
        (CLEAN, "", "no line names the columns"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(read, old, new, cause):
    with pytest.raises(InputError, match=f"points.csv': {cause}"):
        read(CLEAN.replace(old, new))
