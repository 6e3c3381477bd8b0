import numpy as np
import pytest
from numpy.testing import assert_allclose

from goldcell.errors import InputError
from goldcell.refmodel.channel.cells import fading_gains, frame_rng
from goldcell.refmodel.mapping.qam.mapper import map_cells, pair_components
from goldcell.refmodel.standards.constellations import Constellation


def test_labels_and_rotation():
    # In a block of one cell the cyclic delay changes nothing.
    assert_allclose(map_cells(Constellation("16qam", True), [1]), [0.8168 + 0.5769j], atol=1e-4)


def test_q_is_delayed_cyclically_within_each_block():
    cells = map_cells(Constellation("qpsk", True), [[0, 1, 3], [0, 0, 0]])
    assert_allclose(cells[0], [0.2756 - 0.9613j, 0.9613 + 0.9613j, -0.2756 - 0.2756j], atol=1e-4)


@pytest.mark.parametrize(
    ("modulation", "rotation", "largest"),
    [("64qam", False, 1.0801), ("256qam", False, 1.1504), ("256qam", True, 1.2200)],
)
def test_corner_cells_pass_1(modulation, rotation, largest):
    constellation = Constellation(modulation, rotation)
    cells = map_cells(constellation, np.arange(constellation.size))
    assert cells.view(np.float32).max() == pytest.approx(largest, abs=1e-4)


@pytest.mark.parametrize("rotation", [True, False])
def test_pairing_gives_each_part_of_a_point_with_its_own_gain(rotation):
    constellation, rng = Constellation("64qam", rotation), frame_rng(1, 0)
    words = rng.integers(0, 64, (2, 3, 20))
    h = fading_gains(rng, words.shape, "rme", 0.3)
    y = np.where(h == 0, 5 + 5j, h * map_cells(constellation, words))
    i, q, rho_i, rho_q = pair_components(constellation, y, h)
    assert_allclose(rho_i, np.abs(h), atol=1e-6)
    assert_allclose(rho_q, np.roll(np.abs(h), -rotation, axis=-1), atol=1e-6)
    assert_allclose(i, rho_i * constellation.points[words].real, atol=1e-6)
    assert_allclose(q, rho_q * constellation.points[words].imag, atol=1e-6)


@pytest.mark.parametrize("word", [16, -1, 0.5, 256, np.uint8(16)])
def test_a_word_outside_the_constellation_is_refused(word):
    with pytest.raises(InputError, match=f"0 to 15, not {word}"):
        map_cells(Constellation("16qam", True), [word])
