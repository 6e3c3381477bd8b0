"""The committed vector sets: what each core computes cannot change unnoticed."""

from pathlib import Path

import pytest

import goldcell
from goldcell.cores import core_names
from goldcell.vectors.sets.vector_set import FILE_NAMES, load_vector_set

GOLDEN = Path(__file__).parents[2] / "vectors" / "golden"
WORDS = 300
SETS = sorted(path.parent for path in GOLDEN.glob("*/manifest.json"))


def test_every_core_has_a_set():
    assert {load_vector_set(folder).core for folder in SETS} == set(core_names())


@pytest.mark.parametrize("folder", SETS, ids=lambda folder: folder.name)
def test_a_set_regenerates_byte_for_byte(folder, tmp_path):
    stored = load_vector_set(folder)
    goldcell.write_vectors(stored.core, out=tmp_path, config=stored.config, words=WORDS)
    for name in FILE_NAMES:
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes(), name
