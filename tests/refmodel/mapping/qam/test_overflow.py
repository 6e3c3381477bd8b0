import numpy as np
import pytest

import goldcell
from goldcell.refmodel.mapping.port_cells import PortCells
from goldcell.refmodel.mapping.qam.config import DemapperConfig


def test_a_cell_is_halved_with_its_gain_if_that_makes_it_fit():
    y, h = np.array([-3.5 + 3j, 5 - 1j, 1, 9 + 1j]), np.array([3, 2, 6, 2])
    port = PortCells(DemapperConfig().plan.cell_format, {"y": y, "h": h}, halves=True)
    assert port.frames(0, 4, 1)[:, 0].T.tolist() == [
        [-1792, 1536, 1536],
        [1280, -256, 512],
        [256, 0, 1536],
        [2047, 512, 1024],
    ]
    assert (port.saturations["input_cell"], port.saturations["input_gain"]) == (2, 1)


@pytest.mark.parametrize("scheme", ["qam", "etfm"])
def test_the_peaks_of_a_fading_channel_bear_6_db_too_much_gain(scheme):
    link = {"frame": "short", "modulation": "64qam", "rate": "5/6", "scheme": scheme}
    link |= {"erasures": 0.15, "gain_error_db": 6, "against": {"demapper.gain_control": False}}
    result = goldcell.ber(cn=31, frames=4, workers=1, **link)
    assert result.points[0]["ber"] == 0
    assert result.against.points[0]["ber"] > 1e-4


def test_a_strong_dvb_t_cell_keeps_its_bits():
    link = {"standard": "dvb-t", "fft": "2k", "gain_error_db": 15}
    clipped = {"demapper.gain_control": False}
    result = goldcell.ber(cn=35, frames=1, workers=1, against=clipped, **link)
    assert result.points[0]["stages"]["demapper"]["ber"] == 0
    assert result.against.points[0]["stages"]["demapper"]["ber"] > 0.01
